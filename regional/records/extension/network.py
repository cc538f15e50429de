"""A small neural network: one tanh layer and a linear output (Elabd 2010, chapter 3)."""

import warnings
from collections.abc import Callable

from regional.arrays import Floats

Fitted = Callable[[Floats], Floats]


def standardiser(columns: Floats) -> Fitted:
    """Takes out these columns' means and divides by their spreads; one that never changes becomes zero."""
    mean, spread = columns.mean(axis=0), columns.std(axis=0)
    return lambda others: (others - mean) * (spread > 1e-9) / spread.clip(1e-9)


def fit_network(inputs: Floats, targets: Floats, units: int = 3, penalty: float = 1.0, steps: int = 100) -> Fitted:
    """`inputs` are rows × columns, and `targets` one column or several.

    A penalty on the weights stands in for the thesis's early stopping, so that no row is held back.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    scaled, mean, spread = standardiser(inputs), targets.mean(axis=0), targets.std(axis=0)
    network = MLPRegressor(
        hidden_layer_sizes=(units,), activation="tanh", solver="lbfgs", alpha=penalty, max_iter=steps, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(scaled(inputs), standardiser(targets)(targets))
    return lambda others: mean + spread * network.predict(scaled(others))
