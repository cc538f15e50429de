import json

import numpy as np
import pandas as pd

from regional.setup.check import check_catalog


def test_every_problem_is_listed_at_once(cli, write, terrain, raster):
    raster("no_crs.tif", np.ones((3, 3), "uint8"), crs=None)
    raster("elsewhere.tif", np.ones((3, 3), "uint8"), west=10)
    raster("half.tif", np.ones((10, 5), "uint8"))
    raster("tenths.tif", np.full((10, 10), 75, "int16"))
    raster("directions.tif", np.arange(100, dtype="uint8").reshape(10, 10) % 8 + 1)
    rows = {"good": "43.5,-80.5", "feet": "43.5,-80.5", "swapped": "-80.5,43.5", "unsigned": "43.5,80.5"}
    write("id,lat,lon,area_km2\n" + "".join(f"{name},{place},100\n" for name, place in rows.items()), "stations.csv")
    days = pd.date_range("2001-01-01", periods=800, name="date")
    write(pd.DataFrame({"good": 1.2, "feet": 42.0, "stranger": 1.0}, days).to_csv(), "flows/wide.csv")
    write("date,flow\n2001-01-01,high", "flows/swapped.csv")
    layers = "".join(
        f'[layers.{name}]\npath = "{name}.tif"\n' for name in ("no_crs", "elsewhere", "half", "gone", "tenths")
    )
    text = (
        f'{terrain}flow_direction = "directions.tif"\ndirection_codes = "esri"\n{layers}unit = "degC"\n'
        '[gauges]\nstations = "stations.csv"\nflows = "flows"\nextend = "guess"\n[analysis]\nindices = ["7Z10"]'
    )
    result = cli("check", write(text, "study.toml"), "--json")
    found = [f"{finding['level']}: {finding['message']}" for finding in json.loads(result.stdout)]
    assert result.returncode == 2
    for level, words in [
        ("error", "gone.tif does not exist"),
        ("error", "no_crs.tif: the raster has no CRS"),
        ("error", "elsewhere.tif: it does not cover the terrain"),
        ("warning", "half.tif: it covers about 50%"),
        ("error", "75 degC cannot be"),
        ("error", "3, 5, 6, 7 are not esri codes"),
        ("error", "stations swapped lie off the terrain; with latitude and longitude swapped"),
        ("error", "stations unsigned lie off the terrain; with the longitude's sign changed"),
        ("error", "swapped.csv line 2: 'high'"),
        ("error", "Station feet is left out: a mean runoff of 13,254 mm"),
        ("warning", "not used: stranger"),
        ("warning", "Stations without flows: swapped, unsigned"),
        ("warning", "not known whether 4 of 4 stations are regulated"),
        ("error", "extend has 'guess'"),
        ("error", "7Z10"),
        ("error", "too few gauges"),
    ]:
        assert any(line.startswith(level) and words in line for line in found), words


def test_a_real_catalog_has_no_errors(cli, shared):
    result = cli("check", shared / "data/appalachians/study.toml")
    assert result.returncode == 0 and "is ready to build (errors: 0" in result.stdout


def test_a_table_of_indices_in_cfs_without_its_unit_is_caught(shared, write):
    folder = shared / "data/southeast_us"
    text = (folder / "study.toml").read_text().replace('"gauges.csv"', f"'{folder / 'gauges.csv'}'")
    assert not [finding for finding in check_catalog(write(text, "study.toml")) if finding.level == "error"]
    errors = check_catalog(write(text.replace('unit = "cfs"', ""), "study.toml"))
    assert "mm a year of runoff at a tenth" in errors[0].message
