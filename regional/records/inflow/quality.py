"""How plausible a reconstruction looks when nothing was measured (Hosseinpour 2014, chapters 5 and 6). 1 is best."""

from dataclasses import dataclass

import numpy as np

from regional.arrays import Floats

_TINY = 1e-12


@dataclass(frozen=True)
class Quality:
    """The thesis's NT, NAVE, SFR, NN and CC. The last two need a reference series, and are None without one."""

    smoothness: float
    closeness: float
    volume: float
    agreement: float | None
    in_step: float | None

    @property
    def mean(self) -> float:
        scores = [score for score in vars(self).values() if score is not None]
        return max(sum(scores) / len(scores), _TINY)


def quality(flow: Floats, balance: Floats, reference: Floats | None) -> Quality:
    """Roughness is taken relative to the mean flow, so that the unit does not matter."""
    changes = np.diff(flow)
    volume = max(balance.sum(), _TINY)
    agreement = in_step = None
    if reference is not None:
        unexplained = ((reference - flow) ** 2).sum() / max(reference.var() * len(flow), _TINY)
        agreement = float(1 - unexplained / np.hypot(1, unexplained))
        in_step = float((changes * np.diff(reference) > 0).sum() / len(flow))
    return Quality(
        smoothness=float(1 / (1 + np.abs(changes).sum() / max(np.abs(flow).sum(), _TINY))),
        closeness=float(1 / (1 + np.abs(balance - flow).sum() / volume)),
        volume=float(max(1 - abs(flow.sum() / volume - 1), 0)),
        agreement=agreement,
        in_step=in_step,
    )
