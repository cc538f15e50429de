"""A permit's rate and limit, which may each differ from month to month."""

import re
from calendar import month_name
from dataclasses import dataclass

from regional.decisions.quantities import Rule, flow_text, parse_limit, parse_rate
from regional.errors import InputError
from regional.records.index import MONTHS

_MONTHLY = re.compile(r"\bmonthly[_ ]+", re.IGNORECASE)
_OTHERS = ("", "other", "others", "else", "rest")
_EXAMPLE = 'as in "jun-sep: 25 L/s; oct-may: 5 L/s"'


@dataclass(frozen=True)
class Terms:
    """The rate in m³/s and its limit, a rule or a fixed rate. They hold in one `month`, or with None all year."""

    rate: float
    limit: Rule | float
    month: str | None = None

    @property
    def limit_text(self) -> str:
        return str(self.limit) if isinstance(self.limit, Rule) else flow_text(self.limit)


def parse_terms(withdrawal: object, limit: object) -> list[Terms]:
    """One for the year, or one for each month that has a limit. A month that the withdrawal leaves out takes nothing.

    >>> [(each.rate, each.limit_text) for each in parse_terms("dec-jan: 2 L/s", "10% of monthly 7Q20")][:2]
    [(0.002, '10% of jan_7Q20'), (0.0, '10% of feb_7Q20')]
    """
    withdrawal, limit = str(withdrawal), str(limit)
    if not (re.search("[:;]", withdrawal + limit) or _MONTHLY.search(limit)):
        return [Terms(parse_rate(withdrawal), parse_limit(limit))]
    rates = {month: parse_rate(text) for month, text in _by_month(withdrawal, "withdrawal").items()}
    limits = {month: parse_limit(_MONTHLY.sub(f"{month}_", text)) for month, text in _by_month(limit, "limit").items()}
    if lacking := [month for month in MONTHS if rates.get(month) and month not in limits]:
        raise InputError(
            f'the limit gives none for {", ".join(lacking)}, when water is taken; add "; other: ..." to it'
        )
    return [Terms(rates.get(month, 0.0), limits[month], month) for month in MONTHS if month in limits]


def _by_month(text: str, what: str) -> dict[str, str]:
    """Twelve bare values run from January. Any other that names no months holds for the rest."""
    parts = [part.rpartition(":") for part in text.split(";") if part.strip()]
    if len(parts) == len(MONTHS) and not any(colon for _, colon, _ in parts):
        return {month: value for month, (_, _, value) in zip(MONTHS, parts, strict=True)}
    rest = [value for names, _, value in parts if names.strip().lower() in _OTHERS]
    if len(rest) > 1 or not parts:
        raise InputError(f"{what} {text[:100]!r}: give twelve values, or name the months of each, {_EXAMPLE}")
    found: dict[str, str] = {}
    for names, _, value in parts:
        for month in () if names.strip().lower() in _OTHERS else _months(names, what):
            if month in found:
                raise InputError(f"{what} {text[:100]!r} gives {month} twice; name each month once")
            found[month] = value
    return {month: rest[0] for month in MONTHS if rest} | found


def _months(names: str, what: str) -> list[str]:
    months = []
    for span in names.split(","):
        first, *last = (_number(name, what) for name in re.split(r"\s*[-–]\s*|\s+to\s+", span.strip(), maxsplit=1))
        months += [MONTHS[(first + step) % 12] for step in range(((last or [first])[0] - first) % 12 + 1)]
    return months


def _number(name: str, what: str) -> int:
    name = name.lower().rstrip(".")
    for number, month in enumerate(MONTHS):
        if name == str(number + 1) or (name.startswith(month) and month_name[number + 1].lower().startswith(name)):
            return number
    raise InputError(f"{what}: {name[:20]!r} is no month; write jan to dec, {_EXAMPLE}")
