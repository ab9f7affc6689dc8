import pytest

from tests.whole_days.referee import World


@pytest.mark.parametrize("seed", [3, 6, 16])
def test_three_days_of_mishaps_break_no_rule(seed, at):
    """Seed 6 has a reserve bid that could gain by charging and discharging at once.

    In seed 16, rounding fills a hybrid's battery early behind a line that is capped at zero.
    """
    assert World(seed, at).play() == []
