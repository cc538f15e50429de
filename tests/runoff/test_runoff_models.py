from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from regional.errors import InputError
from regional.runoff.forcing import Forcing, oudin_evaporation
from regional.runoff.models import MODELS
from regional.runoff.models.base import values_at
from regional.runoff.network import Network, SubBasin


@pytest.mark.parametrize("row", range(6))
def test_flows_are_airgrs(shared, row):
    folder = shared / "reference_values" / "airgr"
    run = pd.read_csv(folder / "fixed_runs.csv").iloc[row]
    table = pd.read_csv(folder / f"{run.file[:8]}_inputs.csv.gz", index_col="date", parse_dates=True)
    parameters = [float(each) for each in run.parameters.split()]
    if "CemaNeige" not in run.file:
        table["temperature_c"], parameters = 20.0, [*parameters, 0.5, 3]
    forcing = Forcing.of(table["precipitation_mm"], table["temperature_c"], table["pet_mm"])
    if "5layers" in run.file:
        heights = pd.read_csv(folder / "L0123002_hypsometry.csv", index_col=0)["elevation_m"]
        lines = Path(__file__).with_name("valery_gradients.txt").read_text(encoding="utf-8").splitlines()
        cooling = np.array([int(lines[day.month + 1].split()[day.day - 1]) / 1e5 for day in table.index])
        bands = tuple(heights[[10, 30, 50, 70, 90]] - heights[50])
        forcing = replace(
            forcing, band_heights_m=bands, cooling_c_per_m=cooling, annual_snow_mm=run.mean_annual_solid_mm
        )
    flow = MODELS["gr6j" if "GR6J" in run.file else "gr4j"].run(
        parameters, forcing.take(table.index.slice_indexer("1989", "1999"))
    )
    assert np.abs(flow - pd.read_csv(folder / run.file)["Qsim"]).max() < 1e-5


def test_evaporation_has_the_radiation_of_fao_56_example_8():
    assert oudin_evaporation(15, 246, -20) == pytest.approx(32.2 / 2.45 * 0.2, rel=0.002)
    assert oudin_evaporation([-6, 10], [180, 355], 80).tolist() == [0, 0]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_members_run_together_as_they_do_alone_and_never_go_negative(model, forcing):
    positions = np.random.default_rng(0).random((40, len(model.parameters)))
    sets = values_at(model.parameters, np.vstack([positions, positions.round()]))
    flows = model.run(sets, forcing)
    assert np.isfinite(flows).all() and flows.min() >= 0
    assert flows[7] == pytest.approx(model.run(sets[7], forcing), abs=1e-8)
    days = np.array([np.arange(1000), np.arange(500, 1500)])
    assert model.run(sets[7], forcing.take(days))[1] == pytest.approx(model.run(sets[7], forcing.take(days[1])))


@pytest.mark.parametrize("heights", [(0.0,), (-400.0, 0.0, 400.0)])
def test_without_evaporation_the_stores_give_back_all_that_falls(forcing, heights):
    model, rain = MODELS["stores"], forcing.precipitation * (np.arange(len(forcing)) < 500)
    wet = replace(forcing, precipitation=rain, evaporation=0 * rain, band_heights_m=heights)
    values = values_at(model.parameters, np.full(len(model.parameters), 0.6))
    gained = model.run(values, wet) - model.run(values, replace(wet, precipitation=0 * rain))
    assert gained.sum() == pytest.approx(rain.sum(), rel=1e-6)


def test_a_channel_keeps_the_volume_and_delays_it_by_its_length_over_the_speed(forcing):
    storm = np.where(np.arange(len(forcing)) == 1000, 400.0, 0)
    dry = replace(forcing, precipitation=0 * storm, evaporation=0 * storm, temperature=0 * storm + 20)

    def flows(upper):
        network = Network(MODELS["stores"], (SubBasin(upper, 100, 1, 30), SubBasin(dry, 300)))
        return np.array(network.flows(np.array([[0.7] * 13 + [0.0]])))[:, 0]

    above, below = flows(replace(dry, precipitation=storm)) - flows(dry)
    assert 400 * below.sum() == pytest.approx(100 * above.sum())
    days = np.arange(len(storm))
    assert np.average(days, weights=below) - np.average(days, weights=above) == pytest.approx(30 / 10)
    with pytest.raises(InputError, match="list each before"):
        Network(MODELS["stores"], (SubBasin(dry, 1), SubBasin(dry, 1, 0)))
