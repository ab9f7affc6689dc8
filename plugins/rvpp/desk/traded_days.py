"""Which days of a span have traded, and through which runs."""

from collections import defaultdict
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.market.auctions import FIRST, Kind, Market
from rvpp.portfolio.model import Portfolio
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import Tokens
from rvpp.sources.view import View
from rvpp.store import publication
from rvpp.store.outbox import Outbox
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


def records_as_published(portfolio: Portfolio, first: date, last: date) -> tuple[list[Record], list[tuple[date, str]]]:
    """The outbox has the last word on a run that broke off while publishing. Also where it could not be asked."""
    store, records, unchecked = Store(portfolio.address("store")), [], []
    for record in store.records(first, last)[0]:
        if record.step == "publish" and record.state in ("running", "failed"):
            try:
                outbox = Outbox(portfolio.address("outbox"), record.day, record.market)
                record = publication.catch_up(store, record, outbox, clock.now())
            except OSError as error:
                unchecked.append((record.day, f"whether run {record.run} was published cannot be checked: {error}"))
        records.append(record)
    return records, unchecked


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
