import json

import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.records.index import DEFAULT_INDICES, MONTHS
from regional.records.settings import RecordSettings
from regional.records.statistics import FlowStatistics


def of(flow, **settings):
    return FlowStatistics.from_daily(flow.to_frame(), RecordSettings(**settings))


def test_ngaruroro_matches_lfstat_and_dvstats_over_its_complete_years(lfstat_flow):
    gauge = of(lfstat_flow("ngaruroro"), year_start_month=9, max_missing_days=0)
    assert gauge.years[0] == 30
    assert gauge.table(["MAM7", "7Q10"]).iloc[0].tolist() == pytest.approx([4.3483, 3.23847], abs=5e-5)


@pytest.mark.parametrize("river", ["ngaruroro", "ray"])
def test_indices_match_lfstat_when_every_year_counts(shared, lfstat_flow, river):
    expected = json.loads((shared / f"reference_values/lfstat/{river}_indices.json").read_text())
    gauge = of(lfstat_flow(river), year_start_month=expected["hyear_start_month"], max_missing_days=364)
    values = {"mean": expected["meanflow"], **expected["Qxx"]}
    values |= {f"MAM{days}": expected[f"MAM{days}"] for days in (1, 7, 30)}
    values |= {f"{MONTHS[int(month) - 1]}_Q95": flow for month, flow in expected["Q95_by_month"].items()}
    # lfstat drops every window that has a missing day, where we bridge short gaps.
    allowed = {name: 0.04 if name.startswith("MAM") and river == "ray" else 1e-9 for name in values}
    for name, value in values.items():
        assert gauge.values(name)[0] == pytest.approx(value, rel=allowed[name]), name


@pytest.mark.parametrize("days", [1, 7, 30])
def test_annual_minima_match_lfstat(shared, lfstat_flow, days):
    expected = pd.read_csv(shared / "reference_values/lfstat/ngaruroro_annual.csv", index_col="hyear")
    minima = of(lfstat_flow("ngaruroro"), year_start_month=9).annual_minima(days).iloc[:, 0].dropna()
    assert minima.to_numpy() == pytest.approx(expected.loc[minima.index + 1, f"am{days}"].to_numpy())


def test_a_day_missing_in_the_drought_neither_loses_the_year_nor_hides_the_drought(stream):
    stream["2005-08-10":"2005-08-16"] = 0.1
    stream["2005-08-13"] = np.nan
    gauge = of(stream)
    assert gauge.years[0] == 20
    assert gauge.annual_minima(7).loc[2005, "A"] == pytest.approx(0.1)


def test_a_year_with_eleven_days_missing_does_not_count(stream):
    stream["2005-01-01":"2005-01-10"] = stream["2010-01-01":"2010-01-11"] = np.nan
    gauge, kept = of(stream), stream.drop(stream["2009-04-01":"2010-03-31"].index)
    assert gauge.annual_minima(7)["A"].isna().to_numpy().nonzero()[0].tolist() == [9]
    assert gauge.table(["mean", "Q95"]).iloc[0].tolist() == pytest.approx([kept.mean(), kept.quantile(0.05)])


def test_dates_left_out_of_the_table_are_missing_days(stream):
    assert of(stream.drop(stream["2010-01-01":"2010-02-01"].index)).years[0] == 19


def test_a_march_to_october_station_gives_summer_indices_and_says_why_no_annual_ones(stream):
    gauge = of(stream.where(stream.index.month.isin(range(3, 11))))
    assert np.isnan(gauge.values("7Q10")[0])
    assert gauge.values("summer_7Q10") == pytest.approx(of(stream).values("summer_7Q10"))
    reason = gauge.why_unusable().iloc[0]
    assert "seasonal station, read in March to October" in reason and "summer_7Q10" in reason
    assert gauge.why_unusable("summer_7Q10").iloc[0] == ""


def test_a_station_that_closes_before_summer_ends_is_told_which_months_to_set(stream):
    flow = stream.where(stream.index.month.isin(range(4, 10)))
    assert of(flow).why_unusable().iloc[0].endswith("set the summer months to 4,5,6,7,8,9")
    assert of(flow, summer_months=range(4, 10)).values("summer_7Q10") > 0


def test_a_winter_belongs_to_the_year_in_which_it_starts(stream):
    stream["2006-04-10":"2006-04-20"] = 0.01
    assert of(stream).annual_minima(7, "winter")["A"].idxmin() == 2005


def test_bad_records_cost_only_themselves(stream):
    daily = stream.to_frame().assign(constant=2.5, dry=0.0, empty=np.nan, short=stream[:"2004"])
    gauges = FlowStatistics.from_daily(daily)
    table = gauges.table(DEFAULT_INDICES)
    assert table.loc["A"].tolist() == pytest.approx(of(stream).table(DEFAULT_INDICES).iloc[0].tolist())
    assert (table.loc["constant"] == 2.5).all() and (table.loc["dry"] == 0).all()
    assert table.loc[["empty", "short"]].isna().to_numpy().all()
    assert gauges.why_unusable().tolist()[2:4] == ["", "the record holds no flows"]
    assert gauges.why_unusable()["short"].startswith("4 years have at most 10")
    for index in DEFAULT_INDICES:
        assert gauges.standard_error(index)[1:] == pytest.approx([0, 0, np.nan, np.nan], nan_ok=True)


def test_quantiles_keep_their_order_on_the_real_gauges(shared):
    table = pd.read_parquet(shared / "data/appalachians/flows.parquet").pivot(index="date", columns="id", values="flow")
    gauges = FlowStatistics.from_daily(table.set_axis(pd.to_datetime(table.index)))
    flows = np.array([[gauges.values(f"{days}Q{years}") for years in (100, 20, 10, 2)] for days in (1, 5, 7, 10, 30)])
    assert (flows >= 0).all() and (np.diff(flows, axis=0) >= 0).all() and (np.diff(flows, axis=1) >= 0).all()
    assert (flows[2][:, (gauges.annual_minima(7).min() > 0).to_numpy()] > 0).all()
    assert (gauges.values("summer_7Q10") >= gauges.values("7Q10")).all()


def test_filled_years_serve_the_indices_but_do_not_narrow_their_bounds(stream):
    filled = pd.DataFrame({"A": stream.index >= "2006-04-01"}, stream.index)
    extended, whole = FlowStatistics.from_daily(stream.to_frame(), filled=filled), of(stream)
    assert extended.years[0] == 6 and extended.values("7Q10") == whole.values("7Q10")
    assert all(extended.standard_error(index) > 1.5 * whole.standard_error(index) for index in ("mean", "7Q2", "Q90"))


def test_chosen_years_give_the_indices_of_a_record_cut_to_them(stream):
    chosen, cut = of(stream).between(range(2000, 2008), min_years=5), of(stream[:"2008-03-31"], min_years=5)
    assert chosen.years[0] == 8
    pd.testing.assert_frame_equal(chosen.table(DEFAULT_INDICES), cut.table(DEFAULT_INDICES))


def test_a_stored_subset_reads_daily_flows_only_for_a_new_index(stream):
    daily, reads = stream.to_frame().assign(B=2 * stream), []
    subset = FlowStatistics.from_daily(daily).take([1])
    error = subset.standard_error("7Q10")
    stored = FlowStatistics.from_state(subset.to_state(), lambda: reads.append(1) or daily)
    assert stored.standard_error("7Q10") == error and stored.values("7Q5") == pytest.approx(subset.values("7Q5"))
    assert stored.why_unusable().tolist() == [""] and not reads
    assert stored.values("Q80")[0] == pytest.approx(2 * stream.quantile(0.2)) and len(reads) == 1


def test_a_table_gives_only_its_own_indices():
    gauges = FlowStatistics.from_table(pd.DataFrame({"7q10": [0.4, np.nan]}, index=["a", "b"]))
    assert gauges.values("7Q10")[0] == 0.4
    assert gauges.why_unusable().tolist() == ["", "the gauge table gives no 7Q10"]
    with pytest.raises(InputError, match="Q95 needs daily flows"):
        gauges.values("Q95")
