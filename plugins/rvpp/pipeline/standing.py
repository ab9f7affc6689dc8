"""Where a day stands now: the bids that are out, and the position that those which have cleared make."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from rvpp.arrays import Array
from rvpp.bids.bid import DIRECTIONS, Bid, UnitSchedule
from rvpp.bids.holdings import by_unit
from rvpp.bids.position import Position
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import AUCTIONS, FIRST, Kind, Market
from rvpp.pipeline.earlier import standing_runs
from rvpp.pipeline.results import assumptions, differences, read_results
from rvpp.portfolio.model import Portfolio
from rvpp.sources.horizon import Horizon
from rvpp.sources.request import Tokens, environment_token
from rvpp.sources.view import View
from rvpp.store.runs import Store

_RESULTS = (Kind.ENERGY_PRICE, Kind.RESERVE_PRICE, Kind.INTRADAY_PRICE, Kind.PROGRAMME)


@dataclass(frozen=True)
class Standing:
    portfolio: Portfolio
    """With the units that the day was last bid with."""
    bids: dict[Market, Bid]
    bounds: Bounds
    """The newest."""
    position: Position
    """After the auctions whose gates have closed."""
    has_cleared: bool
    """The day-ahead prices, or the award, are known."""
    simulated: bool

    @property
    def assumed(self) -> list[str]:
        return assumptions(self.position)

    @property
    def differences(self) -> list[str]:
        return differences(self.portfolio, self.bounds.day, self.position, self.bids)

    @property
    def schedule(self) -> list[UnitSchedule]:
        """What each unit must do to meet the position. Before the market has cleared, what the bid plans."""
        if not self.has_cleared:
            return list(self.bids[FIRST].schedule)
        planned = self.position.schedule
        net_mw = by_unit(self.portfolio, self.position, medians_by_unit(self.bounds, planned))
        rows = [
            row.replace(power_mw=net_mw[row.name].round(3) * (-1 if row.profile else 1) + 0.0)
            for row in planned
            if row.name in net_mw
        ]
        for key, direction in zip(("up_mw", "down_mw"), DIRECTIONS, strict=True):
            held_mw = np.maximum(sum(getattr(row, key) for row in rows), 1e-9)
            share = np.minimum(self.position.reserve_mw(direction) / held_mw, 1)
            rows = [row.replace(**{key: (getattr(row, key) * share).round(3)}) for row in rows]
        return rows


def medians_by_unit(bounds: Bounds, schedule: tuple[UnitSchedule, ...]) -> dict[str, Array]:
    return {row.name: bounds.series[row.series].median for row in schedule if row.series in bounds.series}


def award_differences(portfolio: Portfolio, day: date, now: datetime, tokens: Tokens = environment_token) -> list[str]:
    """For the watch. A stored bid that is damaged is told once like a difference, and is no failure of the watch."""
    try:
        standing = standing_day(portfolio, day, now, tokens)
    except BadInput as error:
        return [f"The awards cannot be compared with our steps: {error}"]
    return standing.differences if standing and standing.has_cleared else []


def standing_day(
    portfolio: Portfolio,
    day: date,
    now: datetime,
    tokens: Tokens = environment_token,
    *,
    offline: bool = False,
    or_backfilled: bool = False,
) -> Standing | None:
    """None if no day-ahead bid stands."""
    store, runs = (
        Store(portfolio.address("store")),
        standing_runs(portfolio, day, AUCTIONS, or_backfilled=or_backfilled),
    )
    if FIRST not in runs:
        return None
    bids = {market: store.load(reference, "bid", Bid) for market, reference in runs.items()}
    newest = max(map(store.record, runs.values()), key=lambda record: record.started_at)
    bounds = store.load(newest.reference, "bounds", Bounds)
    then = store.load(newest.reference, "portfolio", Portfolio)
    then = then.replace(**{key: getattr(portfolio, key) for key in ("file", "storage", "awards", "prices")})

    closed = [market for market in AUCTIONS if portfolio.schedule.gate(day, market) <= now]
    view = View(
        Horizon(then, day, None, now),
        tokens,
        strict=False,
        with_history=False,
        offline=offline,
        kinds=_RESULTS if closed else (),
    )
    forecast = {name: band.median for name, band in bounds.series.items()}
    results, _ = read_results(then, view.read()[0], closed, forecast)
    position = Position.of(day, {market: bid for market, bid in bids.items() if market in closed}, results)
    has_cleared = FIRST in closed and (FIRST not in results.assumed or FIRST in results.awards)
    return Standing(then, bids, bounds, position, has_cleared, newest.simulated)
