"""Which days of a span have traded, and through which runs."""

from collections import defaultdict
from contextlib import suppress
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.desk.standing_bids import DayRuns
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.market.calendar import days_between
from rvpp.portfolio.model import Portfolio
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import Tokens
from rvpp.sources.view import View
from rvpp.store import files, publication
from rvpp.store.outbox import Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


def records_as_published(portfolio: Portfolio, first: date, last: date) -> tuple[list[Record], dict[date, str]]:
    """Returns the runs of those days, and by day why it is not known which of them were published.

    A run that broke off while publishing gets its record completed.
    """
    store = Store(portfolio.address("store"))
    address = portfolio.address("outbox")
    stored, damaged = store.records(first, last)
    names = {str(record.day) for record in stored} | {file.day for file in damaged}
    with suppress(OSError):  # An outbox that is down holds up only a day whose records leave a doubt.
        names.update(files.names(files.locate(address)))
    records = []
    unknown = {}
    for day in (day for day in days_between(first, last) if str(day) in names):
        own = [record for record in stored if record.day == day]
        lost = [file for file in damaged if file.day == str(day)]
        try:
            runs = DayRuns.from_stored(portfolio, day, own, lost)
            for record in runs.unnoted:
                publication.catch_up(store, record, Outbox(address, day, record.market), clock.now())
        except OSError as error:
            runs = DayRuns(day, own, lost, unnoted=[])
            if broken_off := [run for run in own if run.step == "publish" and run.state in ("running", "failed")]:
                unknown[day] = f"whether run {broken_off[0].run} was published cannot be checked: {error}"
        records += runs.records
        if runs.damaged:
            unknown[day] = " ".join(file.error for file in runs.damaged)
    return records, unknown


def counted_runs(records: list[Record]) -> dict[date, dict[Market, Record]]:
    """A live day earns only on what went out. A backfilled one falls back on its indicative reserve."""
    live: dict[date, dict[Market, Record]] = defaultdict(dict)
    backfilled: dict[date, dict[Market, Record]] = defaultdict(dict)
    for market in Market:
        for day, run in standing(records, market, or_backfilled=True).items():
            (live if run.mode == "live" else backfilled)[day][market] = run
    whole = {
        day: runs | {Market.RESERVE: runs.get(Market.RESERVE, runs[FIRST])}
        for day, runs in backfilled.items()
        if FIRST in runs
    }
    return whole | live


def awarded_days(portfolio: Portfolio, first: date, last: date, tokens: Tokens) -> list[date]:
    """Those on which an award gives the portfolio anything, whoever made the bid."""
    if not portfolio.awards.viable and not any(portfolio.awards_of(market) for market in Market):
        return []
    horizon = Horizon(portfolio, last, None, clock.now(), since=first)
    history, _ = View(horizon, tokens, strict=False, with_history=False, kinds=[Kind.PROGRAMME]).read()
    is_awarded = np.nan_to_num(history.frame.to_numpy(float)).any(axis=1)
    return [day for day in history.days if is_awarded[history.rows_of(day)].any()]
