"""Daily series at gauges left out one at a time, with their curves estimated without them too."""

import numpy as np
import pandas as pd

from regional.estimators.curves.base import curve_indices
from regional.estimators.daily.transfer import DonorRecords, transfer_by_area, transfer_by_curve, transfer_by_runoff
from regional.estimators.donors import Donors
from regional.model.climate.donor_models import DonorModels
from regional.model.climate.weather import BASINS
from regional.model.cross_validation import CrossValidation
from regional.records.index import MONTHS
from regional.tasks import IN_TURN, Tasks
from regional.validation.series_scores import log_nse, skill
from regional.validation.series_seasons import MONTH_OF_DAY, functional_t_test
from regional.validation.signatures import consistency_score, deviations_pct, signatures

_FEWEST_DAYS = 365
_SIGNATURE = "signature_"
_BY_MONTH = ("fails_", "log_ratio_")


def score_series(
    gauges: Donors,
    records: DonorRecords,
    method: str,
    seed: int,
    tasks: Tasks = IN_TURN,
    models: DonorModels | None = None,
) -> pd.DataFrame:
    """A row per gauge for the default series, the area ratio and any runoff `models`. `method` estimates the curves.

    Each series is scored on every day that it shares with the record. `log_nse_shared` sets the two side by side,
    on the days that both have.
    """
    curves = CrossValidation(gauges, curve_indices(), method, seed, tasks).left_out("loo")
    rows = []
    for row, gauge in enumerate(gauges.ids):
        site, others = gauges.sites.take([row]), gauges.without([row]).sites
        curve = pd.DataFrame(
            {part: curves[part][row] for part in ("lower", "upper")} | {"value": curves["estimate"][row]}
        )
        observed = pd.Series(records.flow(gauge), records.dates)
        default = transfer_by_curve(site, others, records, curve).daily.reindex(records.dates)
        baseline = transfer_by_area(site, others, records).daily.reindex(records.dates)
        shared = observed.notna() & default["flow"].notna() & baseline["flow"].notna()
        series = {"default": default, "area_ratio": baseline}
        if models is not None and gauge in models.sites.ids:
            tested = gauges.ids.difference(others.ids)
            # An ungauged point has no basin means of its own, so the gauge left out gets none either.
            own = models.shares[models.sites.ids.get_loc(gauge)]
            shares = models.weather.near(site, tested) if models.weather.kind == BASINS else own
            weights = models.weights(site, tested)[0]
            transfer = transfer_by_runoff(models.simulated(shares, weights), records, curve, weights)
            series["runoff"] = transfer.daily.reindex(records.dates)
        for name, daily in series.items():
            days = shared & daily["flow"].notna()
            pair = observed[days].to_numpy(), daily["flow"][days].to_numpy()
            side_by_side = log_nse(*pair) if days.sum() >= _FEWEST_DAYS else np.nan
            rows.append({"id": gauge, "method": name, **_scores(observed, daily, seed), "log_nse_shared": side_by_side})
        tasks.report("Scoring series", row + 1, len(gauges))
    return pd.DataFrame(rows)


def _scores(observed: pd.Series, daily: pd.DataFrame, seed: int) -> dict[str, float]:
    both = observed.notna() & daily["flow"].notna()
    if both.sum() < _FEWEST_DAYS:
        return {"days": both.sum()}
    truth, found = observed[both], daily[both]
    observed, estimate = truth.asfreq("D"), found["flow"].asfreq("D")
    deviations = deviations_pct(signatures(observed), signatures(estimate))
    scores = {
        "days": both.sum(),
        "coverage": truth.between(found["lower"], found["upper"]).mean() if found["lower"].count() else np.nan,
        **skill(truth.to_numpy(), found["flow"].to_numpy()),
        "consistency": consistency_score(deviations),
        **(deviations / 100).add_prefix(_SIGNATURE),
    }
    if test := functional_t_test(observed, estimate, seed):
        failing = test.failing_months
        for number, month in enumerate(MONTHS, 1):
            scores[f"fails_{month}"] = float(number in failing)
            scores[f"log_ratio_{month}"] = test.log_ratio[number == MONTH_OF_DAY].mean()
    return scores


def summarise_series(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per method: medians over the gauges, mean coverage, and the share of gauges where it beats the baseline."""
    details = [name for name in rows if name.startswith((_SIGNATURE, *_BY_MONTH))]
    methods = rows.drop(columns=["id", "days", *details]).groupby("method", sort=False)
    summary = methods.median().assign(coverage=methods["coverage"].mean())
    summary.insert(0, "gauges", methods["log_nse"].count())
    shared = rows.pivot(index="id", columns="method", values="log_nse_shared")[["default", "area_ratio"]].dropna()
    summary.loc["default", "beats_area_ratio"] = (shared["default"] > shared["area_ratio"]).mean()
    return summary.reset_index()


def summarise_signatures(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per signature of the default series: its median relative error, signed and not."""
    errors = (
        rows[rows["method"] == "default"].filter(like=_SIGNATURE).rename(columns=lambda name: name[len(_SIGNATURE) :])
    )
    return pd.DataFrame({"bias": errors.median(), "error": errors.abs().median()}).reset_index(names="signature")


def summarise_months(rows: pd.DataFrame) -> pd.DataFrame:
    """A row per month of the default series: the share of gauges that fail the t-test in it, and the median bias."""
    default = rows[rows["method"] == "default"]
    fails, ratios = (default.reindex(columns=[prefix + month for month in MONTHS]) for prefix in _BY_MONTH)
    return pd.DataFrame(
        {"month": MONTHS, "failing": fails.mean().to_numpy(), "bias": np.expm1(ratios.median().to_numpy())}
    )
