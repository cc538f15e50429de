"""The objectives, by name. Each takes the observed flows, and gives a loss to minimise."""

from regional.runoff.objectives.efficiency import TRANSFORMS, Objective, efficiency, kge, low_flow, nse
from regional.runoff.objectives.functional import functional, functional_mean, functional_volume
from regional.runoff.objectives.signatures import signatures

OBJECTIVES: dict[str, Objective] = {
    "low_flow": low_flow,
    **{f"{name}nse": efficiency(nse, name) for name in TRANSFORMS},
    # The ratio of the means of logarithms depends on the unit of flow, so there is no log_kge.
    **{f"{name}kge": efficiency(kge, name) for name in TRANSFORMS if name != "log_"},
    "functional": functional,
    "functional_mean": functional_mean,
    "functional_volume": functional_volume,
    "signatures": signatures,
}
