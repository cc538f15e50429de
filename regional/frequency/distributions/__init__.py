"""The distributions that are fitted by L-moments, by name."""

from regional.frequency.distributions import extreme_value, generalized, kappa, pearson, wakeby
from regional.frequency.distributions.base import Distribution

__all__ = ["DISTRIBUTIONS", "Distribution"]

_FAMILIES: tuple[type[Distribution], ...] = (
    extreme_value.NonNegativeWeibull,
    extreme_value.Weibull,
    extreme_value.WeibullFromZero,
    extreme_value.GeneralizedExtremeValue,
    extreme_value.Gumbel,
    generalized.GeneralizedLogistic,
    generalized.GeneralizedNormal,
    generalized.GeneralizedPareto,
    generalized.ParetoFromZero,
    pearson.PearsonIII,
    pearson.Gamma,
    kappa.Kappa,
    wakeby.Wakeby,
)
DISTRIBUTIONS = {family.name: family for family in _FAMILIES}
