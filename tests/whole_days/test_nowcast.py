"""The position follows the newest meters, and no auction's bid or settlement does."""

from datetime import datetime
from pathlib import Path

import pytest

from rvpp.desk.gather import Gatherer
from rvpp.market.auctions import Market
from rvpp.market.calendar import as_day
from rvpp.portfolio.loading import load_portfolio
from tests.whole_days.site import DAY, EVE, NEXT, Site, file, series, wind


def test_meters_at_half_their_forecast_open_the_next_hours(at):
    def meter_mw(t):
        return 15 if f"{t:%F}" == DAY and t.hour in (14, 15, 21, 22) else 30

    site = Site(at, renewables=[wind(forecast=file("farm.csv", "mw"), meter=file("farm.csv", "meter"), actual=None)])
    series("farm.csv", mw=30, meter=meter_mw)
    site.bid(f"{EVE} 10:40")
    site.bid(f"{DAY} 10:40", day=NEXT)

    def open_mw(now, day=DAY):
        return [float(row["open_mw"]) for row in site.table(f"{DAY} {now}", "position", day)]

    assert open_mw("14:30")[14:] == [0] * 10
    assert open_mw("16:05")[14:19] == pytest.approx([-15, -15, -11.1, -9.1, -7.4], abs=0.06)
    assert float(site.table(f"{DAY} 16:05", "schedule")[17]["mw"]) == pytest.approx(20.9, abs=0.06)
    assert open_mw("23:05", NEXT)[:2] == pytest.approx([-9.1, -7.4], abs=0.06)

    gatherer = Gatherer(load_portfolio(Path()), datetime.fromisoformat(f"{DAY}T16:05+02:00"))
    for use in ({"at_gate_of": Market.BALANCING}, {"is_outturn": True}):
        assert "nowcast" not in {fact.word for fact in gatherer.gather(as_day(DAY), **use).series}
