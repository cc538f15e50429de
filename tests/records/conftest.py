import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def stream():
    """Twenty synthetic low-flow years from April 2000, lowest in late August."""
    dates = pd.date_range("2000-04-01", "2020-03-31")
    weather = np.convolve(np.random.default_rng(0).standard_normal(len(dates) + 59), np.hanning(60), "valid") / 12
    return pd.Series(5 * np.exp(weather - np.cos(2 * np.pi * (dates.day_of_year - 235) / 365)), dates, name="A")


@pytest.fixture(scope="session")
def lfstat_flow(shared):
    def read(river):
        path = shared / f"reference_values/inputs/{river}_daily.csv"
        return pd.read_csv(path, index_col="date", parse_dates=True)["flow_m3s"]

    return read
