"""A guard either can trip, or is named."""

import pytest

from tests.whole_days.site import EVE, Site, bess, wind

AT_RISK = {"max_value_at_risk_eur": 1}


def named(at, guard):
    """How often `check` and the bid each name it, and whether the bid trips a guard."""
    checked, bid = (at(f"{EVE} 10:40", command, ".", "--json").json for command in ("check", "bid"))
    return [sum(guard in warning for warning in said["warnings"]) for said in (checked, bid)], bool(bid["guards"])


@pytest.mark.parametrize(
    ("budgets", "plant_hours", "can_trip"),
    [({}, 0, False), ({"reserve_up": 3}, 0, False), ({"day_ahead": 3}, 0, True), ({}, 3, True)],
)
def test_the_guard_on_risk_needs_a_budget(at, budgets, plant_hours, can_trip):
    Site(at, renewables=[wind(budget=plant_hours)], budgets=budgets, guards=AT_RISK)
    assert named(at, "max_value_at_risk_eur") == ([0, 0] if can_trip else [1, 1], can_trip)


def test_the_guard_on_volume_needs_more_than_batteries(at):
    site = Site(at, dear=[20], batteries=[bess()], guards={"max_volume_jump": 0.5})
    assert named(at, "max_volume_jump") == ([1, 1], False)
    site.set(renewables=[wind()])
    assert named(at, "max_volume_jump") == ([0, 0], False)
