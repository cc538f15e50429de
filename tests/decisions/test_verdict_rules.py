import math

import pytest

from regional.decisions.verdict import OVER, TOO_CLOSE, VERDICTS, WITHIN, verdict_ranks, vouched


@pytest.mark.parametrize(
    ("chance", "verdict"),
    [(0.1, WITHIN), (0.11, TOO_CLOSE), (0.6, TOO_CLOSE), (0.89, TOO_CLOSE), (0.9, OVER), (math.nan, TOO_CLOSE)],
)
def test_either_verdict_needs_the_whole_confidence(chance, verdict):
    assert VERDICTS[verdict_ranks(chance, 0.9)] == verdict


def test_eighteen_gauges_vouch_for_no_chance_under_one_in_twenty():
    assert vouched([0, 0.3, 1], 18) == pytest.approx([0.05, 0.3, 0.95])
