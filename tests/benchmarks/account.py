"""What the account costs: a bid, a schedule and a statement beside the last release, and a position in a full store."""

import functools
import os
import shutil
from datetime import date, timedelta
from unittest import mock

from rvpp import clock
from rvpp.market.calendar import ONE_DAY, days_between
from rvpp.pipeline import run, worker
from rvpp.portfolio.loading import load_portfolio
from tests.benchmarks.measure import SPAIN_2025, rvpp, scratch
from tests.benchmarks.portfolios import BATTERY, text_of, with_every_auction
from tests.benchmarks.release import ratio, side_by_side, unpack_release
from tests.support import publish

DAY, TURNS = date(2025, 11, 12), 9
MONTH = days_between(date(2025, 9, 21), date(2025, 10, 20))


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


def beside_the_release(release, name, file):
    """Each side trades its own days, so that it reads a store of its own making."""
    sides = {scratch() / f"{name}-then": release, scratch() / f"{name}-now": None}
    for store, source in sides.items():
        for day in days_between(DAY - 4 * ONE_DAY, DAY):
            for market, at in (("day_ahead", "10:40"), ("reserve", "15:32")):
                arguments = ("bid", file, "--day", day, "--market", market, "--publish")
                rvpp(*arguments, source=source, store=store, now=f"{day - ONE_DAY}T{at}+01:00")
    for what, arguments, now in (
        ("a bid", ("bid", file, "--day", DAY + ONE_DAY, "--publish"), f"{DAY}T10:40+01:00"),
        ("a schedule", ("schedule", file, "--day", DAY), f"{DAY - ONE_DAY}T18:00+01:00"),
    ):
        calls = (
            functools.partial(rvpp, *arguments, source=source, store=store, now=now) for store, source in sides.items()
        )
        ratio(f"{name}: {what}", *side_by_side(*calls, TURNS)[:2], most=1)


def a_months_statement(release, file):
    """The release trades and settles the days. Today's code reads them as they are, and once it has settled too."""
    then, now = scratch() / "month-then", scratch() / "month-now"
    for day in MONTH:
        rvpp("bid", file, "--day", day, "--publish", source=release, store=then, now=f"{day - ONE_DAY}T10:40+02:00")
    span = ("--from", MONTH[0], "--to", MONTH[-1])
    rvpp("settle", file, *span, source=release, store=then)
    shutil.copytree(then, now)
    statement = functools.partial(rvpp, "statement", file, *span, "--out", "month.csv")
    calls = functools.partial(statement, source=release, store=then), functools.partial(statement, store=now)
    ratio("a month's statement, before the first settling after an upgrade", *side_by_side(*calls, 3)[:2], most=None)
    rvpp("settle", file, *span, store=now)
    ratio("a month's statement", *side_by_side(*calls, TURNS)[:2], most=1)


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
    release, text = unpack_release(), text_of(SPAIN_2025)
    for name, own in (("plants", text), ("battery", text + BATTERY), ("whole", with_every_auction(text) + BATTERY)):
        (scratch() / f"{name}.toml").write_text(own)
    for name in ("plants", "battery"):
        beside_the_release(release, name, scratch() / f"{name}.toml")
    a_months_statement(release, scratch() / "plants.toml")
    a_position_in_a_full_store(scratch() / "whole.toml")
