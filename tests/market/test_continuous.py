from datetime import date, datetime

import pytest

from rvpp.market.calendar import MADRID
from rvpp.market.continuous import open_days, open_periods, rounds


def madrid(text):
    return datetime.fromisoformat(text).replace(tzinfo=MADRID)


@pytest.mark.parametrize(
    ("day", "now", "periods"),
    [
        ("2026-03-10", "2026-03-09T15:19", range(0)),
        ("2026-03-10", "2026-03-09T15:20", range(96)),
        ("2026-03-10", "2026-03-09T22:10", range(0)),
        ("2026-03-10", "2026-03-09T22:20", range(96)),
        ("2026-03-10", "2026-03-10T09:59", range(44, 96)),
        ("2026-03-10", "2026-03-10T10:00", range(0)),
        ("2026-03-10", "2026-03-10T10:20", range(48, 96)),
        ("2026-09-22", "2026-09-22T17:01", range(76, 96)),
        ("2026-09-23", "2026-09-23T17:01", range(73, 96)),
        ("2026-09-23", "2026-09-23T10:05", range(45, 48)),
        ("2026-10-25", "2026-10-25T22:44", range(99, 100)),
        ("2026-10-25", "2026-10-25T22:45", range(0)),
        ("2025-06-18", "2025-06-18T16:59", range(18, 24)),
    ],
)
def test_what_trades_when(day, now, periods):
    assert open_periods(date.fromisoformat(day), madrid(now)) == periods


def test_a_day_is_traded_from_its_eve_until_its_last_gate():
    day = date(2026, 12, 2)
    assert (rounds(day)[0], rounds(day)[-1]) == (madrid("2026-12-01T15:30"), madrid("2026-12-02T22:30"))
    assert open_days(madrid("2026-12-01T12:00")) == [date(2026, 12, 1)]
    assert open_days(madrid("2026-12-01T16:00")) == [date(2026, 12, 1), day]
    assert open_days(madrid("2026-12-01T23:00")) == [day]
