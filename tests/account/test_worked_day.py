"""The day that docs/architecture.md works through."""

from datetime import timedelta

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.account.facts import Facts
from rvpp.account.settlement import settle
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.notices import Notice
from tests.account.days import fact
from tests.support import DAY, battery, close, portfolio

HOURS = [3, 12, 20]


def at(hour):
    return DeliveryDay(DAY).start + timedelta(hours=hour)


def in_those_hours(*values):
    day = np.zeros(24)
    day[HOURS] = values
    return day


def test_the_worked_day(tmp_path):
    empty = {"min_mwh": 0, "start_mwh": 0, "end_mwh": 0, "discharge_efficiency": 0.9, "wear_eur_mwh": 0}
    settings = portfolio(tmp_path, wind={"cost_eur_mwh": 10}, batteries=[battery(**empty)], demands=[])
    settings = settings.replace(renewables=settings.renewables[:1])
    awards = {"WIND01": (0, 30, 0), "BESSC01": (-5, 0, 0), "BESSV01": (0, 0, 8)}
    series = [
        fact("price", "day_ahead", in_those_hours(20, 60, 120)),
        fact("forecast", "wind", in_those_hours(0, 30, 0)),
        *(fact("award", code, in_those_hours(*mw), market=FIRST) for code, mw in awards.items()),
        fact("meter", "wind", in_those_hours(0, 19, 0)),
        fact("price", "imbalance_shortfall", in_those_hours(40, 90, 150), known_at=at(30)),
    ]
    cap = Notice(kind="limit", unit="wind", start=at(12), end=at(13), value=20, id="cap", issued=at(8))
    facts = Facts(day=DAY, now=at(7), series=series, notices=[cap], imbalance_is_real=True)

    for hour, wind_mw in ((7, 0), (9, -10), (30, -11)):
        account = Account.of(settings, facts.at(at(hour)))
        close(account.open_mw()["WIND01"], in_those_hours(0, wind_mw, 0))
        close(account.open_mw()["BESSV01"], in_those_hours(0, 0, -3.95))
    close(account.dispatch.units["bess"].stored_mwh[HOURS], [4.5, 4.5, 0])
    money = settle(account).money
    assert (money.energy_eur, money.running_eur, money.imbalance_eur, money.net_eur) == pytest.approx(
        (2660, -190, -1582.5, 887.5)
    )
