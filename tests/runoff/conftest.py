import numpy as np
import pandas as pd
import pytest

from regional.runoff.forcing import Forcing
from regional.runoff.models import MODELS


@pytest.fixture(scope="package")
def weather():
    """Eight synthetic years at latitude 45."""
    dates, rng = pd.date_range("2001-01-01", "2008-12-31", name="date"), np.random.default_rng(1)
    rain = rng.gamma(0.8, 9, len(dates)) * (rng.random(len(dates)) < 0.4)
    warmth = 8 - 13 * np.cos(2 * np.pi * (dates.day_of_year - 20) / 365) + rng.normal(0, 3, len(dates))
    return pd.DataFrame({"precipitation_mm": rain, "temperature_c": warmth}, dates).round(2)


@pytest.fixture(scope="package")
def forcing(weather):
    return Forcing.from_table(weather, 45)


@pytest.fixture(scope="package")
def truth(weather, forcing):
    return pd.Series(MODELS["gr4j"].run([300, 0.3, 90, 2, 0.4, 3], forcing), weather.index)
