import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional.decisions.quantities import Rule, flow_text, parse_flow, parse_rate, parse_rule
from regional.errors import InputError


@pytest.mark.parametrize(
    ("text", "m3s"),
    [
        ("25 L/s", 0.025),
        ("25l/s", 0.025),
        ("25 litres per second", 0.025),
        ("0.4 m³/s", 0.4),
        ("4e-1 m^3 s-1", 0.4),
        ("8,640 m3/day", 0.1),
        ("50 000 L/day", 5.787037e-4),
        ("86.4 ML/d", 1.0),
        ("1 cfs", 0.02831685),
        ("1 MGD", 0.04381264),
        ("1000 gpm", 0.0630902),
        ("1000 igpm", 0.07576817),
        ("1 acre-ft/day", 0.01427641),
        ("0 L/s", 0.0),
    ],
)
def test_rates_are_read_in_cubic_metres_a_second(text, m3s):
    assert parse_rate(text) == pytest.approx(m3s, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("25", "has no unit"),
        (25, "has no unit"),
        ("-25 L/s", "negative"),
        ("−25 L/s", "negative"),
        ("25 L", "no unit of flow"),
        ("25 mL/s", "no unit of flow"),
        ("2,5 L/s", "decimals with a point"),
        ("0,025 m3/s", "decimals with a point"),
        ("nan L/s", "cannot be read"),
        ("1e999 L/s", "more than any river"),
        ("", "cannot be read"),
    ],
)
def test_a_rate_that_is_unclear_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_rate(text)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("10% of 7Q20", "10% of 7Q20"),
        ("10 percent of the 7q20", "10% of 7Q20"),
        ("10%7Q20", "10% of 7Q20"),
        ("0.05 × summer_Q95", "5% of summer_Q95"),
        ("1/4 of mean flow", "25% of mean"),
        ("7Q10", "100% of 7Q10"),
        ("30Q5", "100% of 30Q5"),
    ],
)
def test_rules_are_a_share_of_an_index(text, read):
    assert str(parse_rule(text)) == read


@pytest.mark.parametrize(
    "text", ["10 of 7Q20", "0% of Q95", "-5% of Q95", "10% of", "10% of 7X20", "25 L/s", "1/0 of Q95"]
)
def test_a_rule_that_is_unclear_is_refused(text):
    with pytest.raises(InputError, match="limit"):
        parse_rule(text)


@given(st.lists(st.sampled_from([*"0159.,-%/ xeQ²٣", "of", "L/s", "7Q10", "mean"]), max_size=8).map("".join))
def test_any_text_is_read_or_refused_cleanly(text):
    try:
        flow = parse_flow(text, "flow")
    except InputError:
        return
    assert 0 < flow.share <= 1 if isinstance(flow, Rule) else flow >= 0


@given(st.floats(1e-6, 1e5))
def test_a_printed_flow_reads_back(flow):
    assert parse_rate(flow_text(flow)) == pytest.approx(flow, rel=0.006)
