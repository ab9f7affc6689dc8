"""Simulated past days for the pages to show, made by the real pipeline."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from unittest import mock

import pandas as pd

from rvpp import clock, shipped
from rvpp.desk import notice_entry
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, days_between, instant, madrid_date
from rvpp.pipeline import run
from rvpp.pipeline.worker import run_here
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.store.record import Mode
from rvpp.store.runs import Store
from rvpp.studies.baselines import settle_with_baselines
from rvpp.studies.parallel import each
from rvpp.studies.tune import keep_tuning, tune

HYBRID = shipped.EXAMPLE.with_name("hybrid.toml")
_SIMULATED, _METER = '{ source = "simulated" }', "wind_outage.csv"
_FEW_DAYS = "\n[alerts]\nmax_net_imbalance = 0.5  # two settled days say nothing of a month's lean\n"


@contextmanager
def as_of(moment: datetime) -> Iterator[None]:
    """The clock set back, so that a past day can be live. Solving in this process saves a second a bid."""
    with mock.patch.object(clock, "now", return_value=moment), mock.patch.object(run, "run_in_child", run_here):
        yield


def bid(portfolio: Portfolio, day: date, market: Market, mode: Mode = "live", minutes_in: int = 2) -> run.Run:
    with as_of(portfolio.schedule.start(day, market) + timedelta(minutes=minutes_in)):
        made = run.Run.start(portfolio, day, market, mode)
        made.make_bid()
        if mode == "live" and made.record.state == "validated":
            made.publish()
    return made


def hybrid_in(folder: Path) -> Portfolio:
    """The example with a battery. A simulated meter knows of no outage, so a file gets the first word on the wind."""
    head, _, tail = HYBRID.read_text(encoding="utf-8").rpartition(f"actual = {_SIMULATED}")
    meter = f'actual = [{{ source = "file", path = "{_METER}" }}, {_SIMULATED}]'
    (folder / "hybrid.toml").write_text(head + meter + tail + _FEW_DAYS, encoding="utf-8")
    return load_portfolio(folder / "hybrid.toml")


def wind_outage(hybrid: Portfolio, day: date) -> Notice:
    """Reported on the day's own morning, when only the last intraday auction is left to buy it back."""
    typed = {"kind": "available", "unit": "wind", "from": f"{day} 16:00", "to": f"{day} 22:00", "value": "0"}
    with as_of(instant(day, time(8, 30))):
        notice, _ = notice_entry.add(hybrid, typed | {"note": "Transformer fault (simulated)"}, "control room")
    stopped = pd.date_range(notice.start, notice.end, freq="15min", inclusive="left", name="time")
    pd.Series(0.0, stopped, name="mw").to_csv(hybrid.path(_METER))
    return notice


def fill(portfolio: Portfolio, days: int) -> None:
    """Settled days up to yesterday, the older half backfilled; then the bids whose time has come."""
    today = madrid_date(clock.now())
    stored = {(brief.day, brief.market) for brief in Store(portfolio.address("store")).briefs()[0]}
    span = days_between(today - ONE_DAY * days, today + ONE_DAY)
    missing = [day for day in span if any((day, market) not in stored for market in portfolio.markets)]
    one_day = functools.partial(_one_day, portfolio, today - ONE_DAY * (days // 2), stored)
    # A battery starts from what the day before left in it, so its days go in order.
    list(map(one_day, missing) if portfolio.batteries else each(one_day, missing))
    if not stored and days >= 6:
        keep_tuning(
            portfolio, tune(portfolio, today - ONE_DAY * days, today - ONE_DAY, [0, 5], portfolio.market.settlement)
        )


def _one_day(portfolio: Portfolio, first_live: date, stored: set[tuple[date, Market]], day: date) -> None:
    now = clock.now()
    for market in portfolio.markets:
        if (day, market) not in stored and portfolio.schedule.start(day, market) + timedelta(minutes=2) < now:
            bid(portfolio, day, market, "live" if day >= first_live else "backfill")
    if day < madrid_date(now):
        settle_with_baselines(portfolio, day, day)
