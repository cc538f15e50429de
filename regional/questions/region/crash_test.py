"""Runs a study's crash test: synthetic trials, and each real gauge left out beside them."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gis.routing.runner import Runner
from regional.decisions.crash_test.summary import SYNTHETIC, CrashTest, summarise
from regional.decisions.crash_test.trials import REAL, Design, real_trial, synthetic_trial
from regional.decisions.crash_test.worlds import Region
from regional.decisions.quantities import parse_rule
from regional.decisions.verdict import check_confidence
from regional.errors import InputError
from regional.estimators.registry import check_method
from regional.faults import input_errors
from regional.progress import Progress
from regional.questions.results import Shown
from regional.running.dask_cluster import dask_client
from regional.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LEAST_GAUGES = 10
_MOST_TRIALS = 100_000


class CrashTestAnswer(CrashTest, Shown):
    def to_frame(self) -> pd.DataFrame:
        return self.scores

    def plot(self) -> "Figure":
        """The scores, and how well the stated chances hold."""
        from regional.figures.charts.crash_test import scores_figure

        title = f"Crash test of the limit {self.limit}: {self.trials} synthetic trials, and the real gauges"
        return scores_figure(title, self.scores, self.sweep, self.calibration, real=REAL, synthetic=SYNTHETIC)


@input_errors()
def crash_test(
    store: Store,
    *,
    trials: int = 200,
    limit: str | None = None,
    methods: Sequence[str] | None = None,
    confidence: float = 0.9,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> CrashTestAnswer:
    """Unless told otherwise, the limit is 10% of 7Q20, or of the first index of a table that gives no 7Q20; and the
    study's method is compared with index flow, or with regression where there are no daily flows.
    """
    check_confidence(confidence)
    if not 0 <= trials <= _MOST_TRIALS:
        raise InputError(f"{trials} trials: give 1 to {_MOST_TRIALS}, or 0 to test on the real gauges alone")
    if seed is not None and seed < 0:
        raise InputError(f"seed {seed} must be zero or more")
    gauges = store.donors
    if limit is None:
        limit = f"10% of {'7Q20' if gauges.statistics.has('7Q20') else store.indices[0]}"
    rule = parse_rule(limit)
    if rule.index.season and trials:
        raise InputError(f"{rule}: synthetic truths are for the whole year; test a season with 0 trials")
    flows = gauges.statistics.values(rule.index)
    if np.count_nonzero(flows > 0) < _LEAST_GAUGES:
        raise InputError(
            f"a crash test needs {_LEAST_GAUGES} gauges with a {rule.index} above zero, and the study has "
            f"{np.count_nonzero(flows > 0)}"
        )
    gauges = gauges.take(np.isfinite(flows))
    methods = methods or (store.method, "index_flow" if gauges.statistics.has_daily else "ols")
    for method in methods:
        check_method(method)
    design = Design(rule, tuple(dict.fromkeys(methods)), confidence, store.seed if seed is None else seed)
    with dask_client(workers, scheduler) as client:
        runner = Runner(client, progress)
        real = runner.map("Leaving out real gauges", partial(real_trial, gauges, design), range(len(gauges)))
        trial = partial(synthetic_trial, Region.of(gauges, rule.index), design)
        synthetic = runner.map("Running synthetic trials", trial, range(trials))
    return CrashTestAnswer.of(summarise(pd.concat([*synthetic, *real], ignore_index=True), design, trials))
