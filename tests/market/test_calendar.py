from datetime import date, datetime

import pytest

from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.market.rules import rules_on
from rvpp.portfolio.schedule import Schedule


@pytest.mark.parametrize(
    ("day", "periods"),
    [
        ("2025-09-30", 24),
        ("2025-03-30", 23),
        ("2015-10-25", 25),
        ("2025-10-01", 96),
        ("2025-10-26", 100),
        ("2026-03-29", 92),
    ],
)
def test_periods(day, periods):
    assert DeliveryDay(date.fromisoformat(day)).periods == periods


def test_autumn_repeats_an_hour_at_two_offsets():
    starts = DeliveryDay(date(2025, 10, 26)).local_starts
    assert [starts[8].isoformat(), starts[12].isoformat()] == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]


@pytest.mark.parametrize(("now", "day"), [("2025-07-01T09:59Z", 2), ("2025-07-01T10:00Z", 3), ("2025-07-01T22:30Z", 3)])
def test_next_open_day_goes_by_madrid(now, day):
    assert Schedule.model_validate({}).next_open_day(datetime.fromisoformat(now), Market.DAY_AHEAD) == date(
        2025, 7, day
    )


@pytest.mark.parametrize(
    ("day", "limits"),
    [
        ("2015-01-01", (0, 180.3)),
        ("2022-01-01", (-500, 3000)),
        ("2026-05-28", (-500, 4000)),
        ("2026-05-29", (-600, 4000)),
    ],
)
def test_price_limits_are_dated_and_can_be_overridden(day, limits):
    rules = rules_on(date.fromisoformat(day))
    assert (rules.price_floor_eur_mwh, rules.price_cap_eur_mwh) == limits
    assert rules_on(date.fromisoformat(day), cap_eur_mwh=5000).price_cap_eur_mwh == 5000
