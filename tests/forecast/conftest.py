import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def markov_flow():
    """Twelve synthetic years whose log is a seasonal wave plus an autoregression of 0.95 with shocks of 0.2."""
    dates = pd.date_range("2000-01-01", "2011-12-31")
    anomaly = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(0, 0.2, len(dates)))
    return pd.Series(np.exp(np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25) + anomaly), dates, name="markov")
