"""Reads flows such as "25 L/s" and rules such as "10% of 7Q20", and words flows and chances."""

import math
import re
from dataclasses import dataclass

from regional.errors import InputError
from regional.records.index import LowFlowIndex

_US_GALLON = 0.003785411784
_IMPERIAL_GALLON = 0.00454609
_CUBIC_FOOT = 0.3048**3

_CUBIC_METRES = {
    name: size
    for names, size in (
        ("l litre liter", 1e-3),
        ("m3 cubicmetre cubicmeter", 1.0),
        ("ml megalitre megaliter dam3", 1e3),
        ("hm3", 1e6),
        ("ft3 cubicfeet cubicfoot", _CUBIC_FOOT),
        ("gal usgal gallon usgallon", _US_GALLON),
        ("mgal", 1e6 * _US_GALLON),
        ("igal impgal imperialgallon", _IMPERIAL_GALLON),
        ("migal", 1e6 * _IMPERIAL_GALLON),
        ("acre-ft acre-feet ac-ft af", 43_560 * _CUBIC_FOOT),
    )
    for name in names.split()
}
_SECONDS = {
    name: size
    for names, size in (
        ("s sec second", 1.0),
        ("min minute", 60.0),
        ("h hr hour", 3600.0),
        ("d day", 86_400.0),
        ("a y yr year", 365.25 * 86_400),
    )
    for name in names.split()
}
_ABBREVIATIONS = {
    "lps": "l/s", "lpm": "l/min", "lpd": "l/d", "mld": "ml/d", "cms": "m3/s", "cumec": "m3/s", "cumecs": "m3/s",
    "cfs": "ft3/s", "gpm": "gal/min", "gpd": "gal/d", "mgd": "mgal/d", "igpm": "igal/min", "igpd": "igal/d",
    "migd": "migal/d",
}  # fmt: skip
_UNITS = "L/s, L/min, L/day, m3/s, m3/h, m3/day, ML/day, cfs, gpm or MGD"

_NUMBER = r"[+-]?(?:[1-9]\d{0,2}(?:[, ]\d{3})+(?:\.\d+)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RATE = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>[A-Za-z].*)?", re.ASCII)
_RULE = re.compile(
    rf"(?:(?P<number>{_NUMBER})\s*(?:(?P<percent>%|percent\b|per cent\b)\s*(?:of\b|[*x])?|"
    r"(?:/\s*(?P<divisor>[1-9]\d*)\s*)?(?:of\b|[*x]))\s*)?(?:the )?(?P<index>\S+)(?: flow)?",
    re.ASCII | re.IGNORECASE,
)
_WORDED = r"\d[\d,]*(?:\.\d+)?"
_WORDED_FLOW = re.compile(
    rf"(?<![\w.])(?P<value>{_WORDED}) (?P<unit>L/s|m³/s)(?! per km)"
    rf"(?: \(90% interval (?P<lower>{_WORDED}) to (?P<upper>{_WORDED})\))?"
)
_LONGEST_TEXT = 100
# Several times the Amazon's mean flow: anything larger is a slip, and would overflow later sums.
_LARGEST_RATE = 1e6


@dataclass(frozen=True)
class Range:
    """A best value with its 90% interval."""

    value: float
    lower: float
    upper: float

    def scaled(self, factor: float) -> "Range":
        return Range(self.value * factor, self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Rule:
    """A share of a flow index.

    >>> str(parse_rule("0.1 x 7q20"))
    '10% of 7Q20'
    """

    share: float
    index: LowFlowIndex

    def __str__(self) -> str:
        return f"{100 * self.share:.4g}% of {self.index}"


@dataclass(frozen=True)
class Unit:
    """One unit for all the flows of a report. They differ by a power of ten, so a rounded figure converts exactly."""

    name: str
    per_m3s: float

    @classmethod
    def named(cls, text: str) -> "Unit":
        for unit in (M3S, LITRES):
            if math.isclose(_unit_factor(_tidy(text)) or 0, 1 / unit.per_m3s):
                return unit
        raise InputError(f"a report cannot be in {_tidy(text)!r}; choose m3/s or L/s")

    def reworded(self, text: str) -> str:
        """Text with every flow that `flow_text` wrote put into this unit.

        >>> LITRES.reworded("Up to 1.5 m³/s (90% interval 0.8 to 2.6), or 25 L/s.")
        'Up to 1,500 L/s (90% interval 800 to 2,600), or 25 L/s.'
        """

        def converted(found: re.Match[str]) -> str:
            factor = self.per_m3s / (LITRES if found["unit"] == LITRES.name else M3S).per_m3s
            value, lower, upper = (_number(part or "0") * factor for part in found.group("value", "lower", "upper"))
            if found["lower"] is None:
                return f"{number_text(value)} {self.name}"
            return range_text(Range(value, lower, upper), self.name)

        return _WORDED_FLOW.sub(converted, text)


M3S, LITRES = Unit("m³/s", 1.0), Unit("L/s", 1000.0)


def unit_for(flow: float) -> Unit:
    """L/s under 1 m³/s, as permits are written."""
    return LITRES if abs(flow) < 1 else M3S


def parse_rate(text: object, what: str = "withdrawal") -> float:
    """A flow written with its unit, in m³/s.

    >>> parse_rate("25 L/s")
    0.025
    """
    written = _tidy(text)
    match = _RATE.fullmatch(written)
    if match is None:
        mend = "write decimals with a point" if re.search(r"\d,\d", written) else "write a number and a unit"
        raise InputError(f'{what} {written!r} cannot be read; {mend}, such as "2.5 L/s"')
    number = _number(match["number"])
    if number < 0:
        raise InputError(f"{what} {written!r} is negative; give a rate of zero or more")
    if not match["unit"]:
        raise InputError(f'{what} {written!r} has no unit; write, say, "{written} L/s" (units: {_UNITS})')
    factor = _unit_factor(match["unit"])
    if factor is None:
        raise InputError(f"{what} {written!r}: {match['unit']!r} is no unit of flow that is known; use {_UNITS}")
    if number * factor > _LARGEST_RATE:
        raise InputError(f"{what} {written!r} is more than any river carries; check the number and the unit")
    return abs(number) * factor


def parse_rule(text: object, what: str = "limit") -> Rule:
    """Read "10% of 7Q20", "0.1 x 7Q20", "1/3 of Q95" or a bare index."""
    written = _tidy(text)
    example = 'write a share of an index, such as "10% of 7Q20" or "5% of summer_Q95", or a rate such as "30 L/s"'
    match = _RULE.fullmatch(written)
    if match is None:
        raise InputError(f"{what} {written!r} cannot be read; {example}")
    try:
        index = LowFlowIndex.parse(match["index"])
    except InputError as error:
        raise InputError(f"{what} {written!r} cannot be read: {error}; {example}") from None
    share = _number(match["number"] or "1") / (100 if match["percent"] else int(match["divisor"] or 1))
    if not 1e-6 <= share <= 1:
        raise InputError(f"{what} {written!r}: the share must be above 0% and at most 100%")
    return Rule(share, index)


def parse_flow(text: object, what: str) -> float | Rule:
    """Either a rate in m³/s, or a share of an index."""
    written = _tidy(text)
    names_an_index = re.search(r"%|\bof\b|q\d|mean|mam\d", written, re.IGNORECASE)
    return parse_rule(written, what) if names_an_index else parse_rate(written, what)


def parse_limit(text: object) -> float | Rule:
    """A share of an index, or a fixed rate in m³/s."""
    rate = _RATE.fullmatch(_tidy(text))
    return parse_rate(text, "limit") if rate and rate["unit"] and _unit_factor(rate["unit"]) else parse_rule(text)


def number_text(value: float, digits: int = 3) -> str:
    """A number to a few significant figures, without an exponent."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0:
        return "0"
    text = f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def flow_text(flow: float | Range) -> str:
    """In the unit that suits it.

    >>> flow_text(0.025), flow_text(Range(1.5, 0.8, 2.6))
    ('25 L/s', '1.5 m³/s (90% interval 0.8 to 2.6)')
    """
    value = flow.value if isinstance(flow, Range) else flow
    factor, unit = unit_for(value).per_m3s, unit_for(value).name
    return range_text(flow.scaled(factor), unit) if isinstance(flow, Range) else f"{number_text(value * factor)} {unit}"


def range_text(values: Range, unit: str) -> str:
    return (
        f"{number_text(values.value)} {unit} (90% interval {number_text(values.lower)} to {number_text(values.upper)})"
    )


def _tidy(text: object) -> str:
    written = " ".join(str(text).translate(str.maketrans("³−×¹⁻", "3-x1-", "^")).split())
    return written if len(written) <= _LONGEST_TEXT else written[:_LONGEST_TEXT] + "…"


def _number(text: str) -> float:
    return float(re.sub("[, ]", "", text))


def _unit_factor(unit: str) -> float | None:
    # Only the case tells a millilitre from a megalitre.
    if unit.startswith("mL"):
        return None
    name = re.sub(r" per | (?=\w+-1$)", "/", unit.lower()).removesuffix("-1").replace(" ", "")
    volume, _, time = _ABBREVIATIONS.get(name, name).partition("/")
    size = _CUBIC_METRES.get(volume) or _CUBIC_METRES.get(volume.removesuffix("s"))
    return size / _SECONDS[time] if size and time in _SECONDS else None
