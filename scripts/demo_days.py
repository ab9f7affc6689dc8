"""Simulated past days for the pages to show, made by the real pipeline."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from unittest import mock

from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, days_between, madrid_date
from rvpp.pipeline import clock, run
from rvpp.pipeline.settlement.days import settle_days
from rvpp.pipeline.worker import run_here
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Mode
from rvpp.store.runs import Store
from rvpp.studies.parallel import each
from rvpp.studies.tune import keep_tuning, tune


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


def fill(portfolio: Portfolio, days: int) -> None:
    """Settled days up to yesterday, the older half backfilled; then the bids whose time has come."""
    today = madrid_date(clock.now())
    stored = {brief.day for brief in Store(portfolio.address("store")).briefs()[0]}
    missing = [day for day in days_between(today - ONE_DAY * days, today + ONE_DAY) if day not in stored]
    list(each(functools.partial(_one_day, portfolio, today - ONE_DAY * (days // 2)), missing))
    if not stored and days >= 6:
        keep_tuning(
            portfolio, tune(portfolio, today - ONE_DAY * days, today - ONE_DAY, [0, 5], portfolio.market.settlement)
        )


def _one_day(portfolio: Portfolio, first_live: date, day: date) -> None:
    now = clock.now()
    for market in portfolio.markets:
        if portfolio.schedule.wait_until(day, market) < now:
            bid(portfolio, day, market, "live" if day >= first_live else "backfill")
    if day < madrid_date(now):
        settle_days(portfolio, day, day)
