"""A battery that has sold no energy, and whose level was never read, still carries on what it did."""

import os
from datetime import datetime
from pathlib import Path

import pytest

from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, file, series, total, wind


def save(path, now):
    os.utime(path, (datetime.fromisoformat(f"{now}+02:00").timestamp(),) * 2)


@pytest.mark.parametrize("has_an_award", [True, False])
def test_activated_energy_is_carried_into_the_next_day(at, has_an_award):
    battery = bess(charge_mw=10, discharge_mw=10, max_mwh=40, wear_eur_mwh=50, charge_efficiency=0.9, end_mwh=0)
    site = Site(
        at,
        reserve=("down",),
        renewables=[wind()],
        batteries=[battery],
        prices={f"activation_{way}": file("prices.csv", "price") for way in ("up", "down")},
        awards={"activation": file("called.csv"), "reserve": file("award.csv") if has_an_award else None},
    )
    site.bid(f"{EVE} 10:40")
    site.bid(f"{EVE} 15:00", "reserve")
    series("award.csv", DAY, NEXT, up=0, down=18)
    save("award.csv", f"{EVE} 16:30")
    Path("called.csv").write_text(f"time,up,down\n{DAY} 03:00,0,18\n{DAY} 04:00,0,18\n")
    save("called.csv", f"{DAY} 06:00")
    first = next(row for row in site.bid(f"{DAY} 10:40", day=NEXT)["schedule"] if row["unit"] == "bess")
    opened_mwh = float(first["stored_mwh"]) + float(first["mw"]) / 0.93
    charged_mwh = -total(site.statement(), "produced_mwh", unit="bess")
    assert charged_mwh > 1
    assert opened_mwh == pytest.approx(0.9 * charged_mwh, abs=0.01)
