"""The rules by which a daily record becomes low-flow statistics."""

from dataclasses import dataclass
from itertools import pairwise

from regional.errors import InputError
from regional.frequency.at_site import AT_SITE_DISTRIBUTIONS, AUTO
from regional.records.index import MONTHS


@dataclass(frozen=True)
class RecordSettings:
    """The rules by which a daily record becomes low-flow statistics.

    Parameters
    ----------
    year_start_month
        The first month of the low-flow year, 1 to 12.
    max_missing_days
        The most days that a year may lack and still count.
    min_years
        The fewest such years that give indices.
    summer_months
        A run of consecutive months, which may cross the new year; winter is the rest.
    distribution
        The distribution of annual minima, such as "lp3"; "auto" chooses it.

    Examples
    --------
    >>> RecordSettings(summer_months=(12, 1, 2)).months("winter")
    (3, 4, 5, 6, 7, 8, 9, 10, 11)
    """

    year_start_month: int = 4
    max_missing_days: int = 10
    min_years: int = 10
    summer_months: tuple[int, ...] = (5, 6, 7, 8, 9, 10)
    distribution: str = AUTO

    def __post_init__(self) -> None:
        summer = tuple(self.summer_months)
        object.__setattr__(self, "summer_months", summer)
        if not 1 <= self.year_start_month <= 12:
            raise InputError(f"year_start_month is {self.year_start_month}; give a month from 1 to 12")
        if not 0 <= self.max_missing_days <= 364:
            raise InputError(f"max_missing_days is {self.max_missing_days}; give 0 to 364")
        if self.min_years < 1:
            raise InputError(f"min_years is {self.min_years}; give 1 or more")
        consecutive = all(later == earlier % 12 + 1 for earlier, later in pairwise(summer))
        if not (0 < len(summer) < 12 and 1 <= summer[0] <= 12 and consecutive):
            raise InputError(f"summer_months is {list(summer)}; list 1 to 11 consecutive months, such as [6, 7, 8, 9]")
        if self.distribution not in AT_SITE_DISTRIBUTIONS:
            raise InputError(
                f"unknown distribution {self.distribution!r}; choose one of {', '.join(AT_SITE_DISTRIBUTIONS)}"
            )

    def months(self, season: str | None) -> tuple[int, ...]:
        """The months of a season in their order; of the low-flow year, for None."""
        if season is None:
            first, count = self.year_start_month, 12
        elif season == "summer":
            return self.summer_months
        elif season == "winter":
            first, count = self.summer_months[-1] + 1, 12 - len(self.summer_months)
        else:
            first, count = MONTHS.index(season) + 1, 1
        return tuple((first + step - 1) % 12 + 1 for step in range(count))

    def allowed_missing_days(self, season: str | None) -> int:
        """A season's share of the year's allowance, rounded up."""
        return -(-self.max_missing_days * len(self.months(season)) // 12)
