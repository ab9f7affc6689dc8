"""Which days of a span have traded, and through which runs."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.desk.standing_bids import DayRuns
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import standing_trades_at
from rvpp.series import local_days
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import Tokens
from rvpp.sources.trade_book import days_that_may_have_trades, read_trades
from rvpp.sources.view import View
from rvpp.store import files, publication
from rvpp.store.outbox import Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Store


def runs_as_published(portfolio: Portfolio, days: Sequence[date]) -> tuple[dict[date, DayRuns], dict[date, str]]:
    """Returns the runs of each of those days, and by day why it is not known which of them were published.

    A run that broke off while publishing gets its record completed.
    """
    store = Store(portfolio.address("store"))
    address = portfolio.address("outbox")
    stored, damaged = store.records(days[0], days[-1])
    with_runs = {str(record.day) for record in stored} | {file.day for file in damaged}
    with suppress(OSError):  # An outbox that is down holds up only a day whose records leave a doubt.
        with_runs.update(files.names(files.locate(address)))
    runs = {}
    unknown = {}
    for day in days:
        records = [record for record in stored if record.day == day]
        lost = [file for file in damaged if file.day == str(day)]
        runs[day] = DayRuns(day, records, lost, unnoted=[])
        if str(day) not in with_runs:
            continue
        try:
            runs[day] = DayRuns.from_stored(portfolio, day, records, lost)
            for record in runs[day].unnoted:
                publication.catch_up(store, record, Outbox(address, day, record.market), clock.now())
        except OSError as error:
            if broken_off := [run for run in records if run.step == "publish" and run.state in ("running", "failed")]:
                unknown[day] = f"whether run {broken_off[0].run} was published cannot be checked: {error}"
        if runs[day].damaged:
            unknown[day] = " ".join(file.error for file in runs[day].damaged)
    return runs, unknown


def counted_runs(day_runs: DayRuns) -> dict[Market, Record]:
    """Returns the runs that a day earns on. A backfilled day needs a day-ahead bid, whose indicative reserve counts."""
    runs = day_runs.standing(Market, or_backfilled=True)
    if all(run.mode == "live" for run in runs.values()):
        return runs
    if FIRST not in runs:
        return {}
    return runs | {Market.RESERVE: runs.get(Market.RESERVE, runs[FIRST])}


def awarded_days(portfolio: Portfolio, first: date, last: date, tokens: Tokens | None) -> set[date]:
    """Returns the days on which an award gives the portfolio anything. Without `tokens`, no service is asked."""
    if not portfolio.awards.viable and not any(portfolio.awards_of(market) for market in Market):
        return set()
    horizon = Horizon(portfolio, last, None, clock.now(), since=first)
    days = set()
    view = View(horizon, strict=False, with_history=False, kinds=[Kind.PROGRAMME], fetches=())
    for read in (replace(view, tokens=tokens, fetches=view.kinds) if tokens else view).read_each():
        is_awarded = np.nan_to_num(read.frame.to_numpy(float)).any(axis=1)
        days |= {midnight.date() for midnight in local_days(read.frame.index[is_awarded]).unique()}
    return days


def days_with_trades(portfolio: Portfolio, first: date, last: date) -> set[date]:
    """Returns the days on which a trade outside the auctions stands."""
    now = clock.now()
    days = days_that_may_have_trades(portfolio, first, last)
    return {day for day in days if standing_trades_at(read_trades(portfolio, day, now).trades, now)}


def traded_among(portfolio: Portfolio, days: Collection[date]) -> set[date]:
    """Returns those of the days on which a bid went out, an award came or a trade stands. No service is asked."""
    if not days:
        return set()
    first, last = min(days), max(days)
    briefs, _ = Store(portfolio.address("store")).briefs(first, last)
    traded = {brief.day for brief in briefs if brief.revision}
    traded |= awarded_days(portfolio, first, last, None) | days_with_trades(portfolio, first, last)
    return traded.intersection(days)
