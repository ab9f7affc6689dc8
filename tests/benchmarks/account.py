"""What the account costs: a position in a full store."""

import functools
import os
import shutil
from datetime import date, timedelta
from unittest import mock

from rvpp import clock
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.pipeline import run, worker
from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.measure import SPAIN_2025, ratio, rvpp, scratch, side_by_side
from tests.benchmarks.portfolios import BATTERY, text_of, with_every_auction
from tests.support import publish

DAY, TURNS = date(2025, 11, 12), 9


def trade(file, days, markets, store):
    portfolio = load_portfolio(file)
    portfolio = portfolio.replace(storage={name: str(store / name) for name in ("store", "outbox")})
    gates = sorted(
        (portfolio.schedule.start(day, market), day, market) for day in days for market in portfolio.markets[:markets]
    )
    for start, day, market in gates:
        with (
            mock.patch.object(clock, "now", lambda at=start: at + timedelta(minutes=2)),
            mock.patch.object(run, "run_in_child", worker.run_here),
        ):
            publish(portfolio, day=day, market=market, strict=False)
    return portfolio


def a_position_in_a_full_store(file):
    """The older days are copies of a real one."""
    week, years = scratch() / "week", scratch() / "years"
    trade(file, days_between(DAY - 6 * ONE_DAY, DAY), 6, week)
    shutil.copytree(week, years, copy_function=os.link)
    model = str(DAY - 6 * ONE_DAY)
    for folder in list(years.glob(f"*/*/**/{model}*")):
        for day in days_between(DAY - 1095 * ONE_DAY, DAY - 7 * ONE_DAY):
            twin = folder.with_name(folder.name.replace(model, str(day)))
            shutil.copytree(folder, twin, copy_function=os.link) if folder.is_dir() else twin.hardlink_to(folder)
    calls = (
        functools.partial(rvpp, "position", file, "--day", DAY, store=store, now=f"{DAY}T11:00+01:00")
        for store in (week, years)
    )
    week_s, years_s, (small, large) = side_by_side(*calls, TURNS)
    assert small.out == large.out
    ratio("a position with three years in the store against one week", week_s, years_s, most=1.05)


def main():
    file = scratch() / "whole.toml"
    file.write_text(with_every_auction(text_of(SPAIN_2025)) + BATTERY)
    a_position_in_a_full_store(file)
