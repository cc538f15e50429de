"""The methods of an outlook, by name."""

import numpy as np

from regional.errors import InputError
from regional.forecast.arma import arfima, arma
from regional.forecast.baselines import climatology, persistence, recession
from regional.forecast.history import Method
from regional.forecast.learned import anfis, network, regression
from regional.forecast.runoff import runoff

_METHODS: dict[str, Method] = {
    method.__name__: method
    for method in (persistence, recession, climatology, regression, arma, arfima, network, anfis, runoff)
}
METHOD_NAMES = tuple(_METHODS)
BASELINES = ("persistence", "recession", "climatology")
DEFAULT = "regression"


def method_named(name: str) -> Method:
    """Names joined by + give the mean of those methods' log flows."""
    parts = (DEFAULT if name == "default" else name).split("+")
    if len(set(parts)) < len(parts) or not set(parts) <= set(_METHODS):
        raise InputError(
            f"unknown method {name!r} for an outlook; choose default or one of {', '.join(METHOD_NAMES)}, "
            "or join several with +"
        )
    return lambda history, origins: np.mean([_METHODS[part](history, origins) for part in parts], axis=0)
