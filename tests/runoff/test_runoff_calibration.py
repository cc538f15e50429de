import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.runoff import procedures
from regional.runoff.calibration import Method, calibrate
from regional.runoff.models import MODELS
from regional.runoff.network import Network, SubBasin
from regional.runoff.objectives import OBJECTIVES
from regional.runoff.objectives.functional import Years, baseflow, mean_t, quickflow, snowmelt
from regional.runoff.searches import SEARCHES, Trials, depth
from regional.runoff.sensitivity import lh_oat
from regional.runoff.splits import fitted_days
from regional.runoff.stage import calibrate_to_stage, rated_release
from regional.validation import series_scores
from regional.validation.signatures import consistency_score, deviations_pct, signatures


@pytest.mark.parametrize("size", [1, 5])
@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_each_search_finds_a_bowls_bottom_within_its_bounds_and_budget(search, size):
    bottom = np.array([0.2, 0.9, 0.4, 0.7, 0.35])[:size]
    trials = Trials(lambda at: ((at - bottom) ** 2).sum(axis=1), np.full(size, 0.5), 1500)
    search(trials, np.random.default_rng(0))
    assert trials.best == pytest.approx(bottom, abs=0.06)
    assert len(trials.losses) <= 1500 and 0 <= trials.positions.min() <= trials.positions.max() <= 1


def test_depth_is_one_at_the_mean_and_a_half_at_unit_distance():
    assert depth(np.array([[2.0], [4.0]]), np.array([[0.0], [2.0], [4.0]])) == pytest.approx([1, 0.5])


@pytest.mark.parametrize("objective", [*OBJECTIVES.values(), snowmelt, baseflow, quickflow])
def test_each_loss_is_zero_for_the_truth_grows_with_error_and_skips_gaps(objective, truth):
    observed = truth.mask(truth.index.isin(truth.index[800:805]) | (truth.index.year == 2001))
    members = np.outer([1, 1.2, 2], observed.fillna(99))
    exact, near, far = objective(observed)(members)
    assert exact == pytest.approx(0, abs=1e-6) and exact < near < far


def test_the_objectives_agree_with_the_scores_of_validation(truth):
    observed, flow = truth["2001":"2003"], truth["2001":"2003"].shift(2).bfill() ** 1.15
    for name in ("nse", "log_nse", "kge"):
        score = getattr(series_scores, name)(observed.to_numpy(), flow.to_numpy())
        assert OBJECTIVES[name](observed)(flow.to_numpy()[None]) == pytest.approx(1 - score)
    score = consistency_score(deviations_pct(signatures(observed), signatures(flow)))
    assert OBJECTIVES["signatures"](observed)(flow.to_numpy()[None]) == pytest.approx(12 - score, abs=0.01)


def test_the_smoother_rings_as_larabis_does():
    flow = pd.Series(1.0, pd.date_range("2001", "2003-12-31"))
    flow.iloc[100:103] = 100
    curves = Years(flow).curves(flow.to_numpy())
    assert curves.min() == pytest.approx(-6.2, abs=0.1) and curves.sum() == pytest.approx(flow.sum())
    assert mean_t(np.array([[1.0], [3.0]]), np.array([[4.0], [6.0]])) == pytest.approx(3 / 2**0.5)


def test_calibration_recovers_known_parameters_and_repeats_with_its_seed(forcing, truth):
    fit = calibrate(forcing, truth, Method("gr4j"))
    assert fit.parameters[:4] == pytest.approx([300, 0.3, 90, 2], rel=0.05)
    first, second = (calibrate(forcing, truth, Method(runs=200, seed=3)).parameters for _ in range(2))
    assert first.tolist() == second.tolist()


def test_short_or_constant_records_are_refused(forcing, truth):
    with pytest.raises(InputError, match="only 100 days"):
        calibrate(forcing, truth.where(np.arange(len(truth)) < 465))
    with pytest.raises(InputError, match="same on every day"):
        calibrate(forcing, 0 * truth)


def test_lh_oat_gives_the_rates_of_an_exponential():
    assert lh_oat(lambda at: np.exp(at @ [2, 0, -0.5]), 3) == pytest.approx([200, 0, 50], rel=0.01)


def test_splits_part_the_record_by_time_and_by_wetness(truth):
    rain = (truth.index.year % 2).to_numpy(dtype=float)
    assert truth.index[fitted_days("halves", truth, rain)][-1] == pd.Timestamp("2004-12-31")
    assert set(truth.index.year[fitted_days("wet-dry", truth, rain)]) == {2001, 2003, 2005, 2007}
    assert set(truth.index.year[fitted_days("dry-wet", truth, rain)]) == {2002, 2004, 2006, 2008}


def test_screening_frees_the_parameters_that_larabi_refitted():
    means = np.array(
        [[-1.22, -1.25, -1.34], [3.44, 3.83, 3.75], [20, 24, 22], [1.08, 1.43, 0.6], [-2.26, -2.64, -2.83]]
    )
    assert procedures.disagree(means.T).tolist() == [False, False, False, True, True]


@pytest.mark.parametrize("procedure", [procedures.multisite, procedures.multisite_screened, procedures.process_wise])
def test_a_procedure_fitted_to_two_gauges_follows_a_third(procedure, forcing, truth):
    early, dates = forcing.take(slice(1461)), truth.index[:1461]
    network = Network(MODELS["stores"], (SubBasin(early, 50, 1, 40), SubBasin(early, 80, 2, 60), SubBasin(early, 20)))
    flows = network.flows(np.random.default_rng(4).uniform(0.1, 0.9, (1, 14)))
    gauges = {at: pd.Series(flows[at][0], dates).where(dates.year > 2001) for at in (0, 2)}
    found = procedure(network, gauges, Method("stores", "nse", "dds", runs=900))[0]
    fitted, start = (network.flows(at[None])[1][0, 365:] for at in (found, np.full(14, 0.5)))
    assert series_scores.nse(flows[1][0, 365:], fitted) > max(0.8, series_scores.nse(flows[1][0, 365:], start))


def test_ratings_recover_each_seasons_line_and_never_go_negative(truth):
    stage = pd.Series(np.random.default_rng(0).uniform(282.5, 285, len(truth)), truth.index)
    summer = (stage.index.day_of_year >= 152) & (stage.index.day_of_year < 244)
    release = (100.74 * stage - 28465.61 + 50).where(summer, 400 * (stage - 282.4) + 90 * (stage - 283.3).clip(lower=0))
    assert rated_release(stage, release.iloc[:1000].reindex(stage.index), [283.3]).tolist() == pytest.approx(release)
    assert rated_release(stage, release - 200).min() == 0


def test_calibration_to_noisy_stage_with_gaps_recovers_the_inflow(forcing, truth):
    release = truth.rolling(60, min_periods=1).mean()
    storage = (truth - release).cumsum().shift(1) + np.random.default_rng(0).normal(0, 0.3, len(truth))
    storage.iloc[900:910], release.iloc[2000:2003] = np.nan, np.nan
    flow = calibrate_to_stage(forcing, storage, release, Method("gr4j")).run(forcing)
    assert series_scores.nse(truth.to_numpy()[365:], flow[365:]) > 0.9
