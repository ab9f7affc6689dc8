"""A statement: every day of a span, unit by unit, with a reason for each day that is not settled."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from rvpp import clock
from rvpp.account.lines import Line, SettledDay, added_up, unit_lines
from rvpp.arrays import Array
from rvpp.desk.earlier import portfolio_as_bid
from rvpp.desk.receipts import Rejections
from rvpp.desk.settled import Lines, Settled, SettledDetail
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.sources.notices import read_notices
from rvpp.store import files
from rvpp.store.runs import Store, standing

_MOST_DAYS = 3700


@dataclass(frozen=True)
class Statement:
    portfolio: str
    settled: dict[date, Settled]
    lines: dict[date, tuple[Line, ...]]
    unsettled: dict[date, str]
    """With the reason."""

    @property
    def by_unit(self) -> list[Line]:
        every = [line for lines in self.lines.values() for line in lines]
        return [
            added_up(name, [one for one in every if one.unit == name])
            for name in dict.fromkeys(one.unit for one in every)
        ]

    @property
    def total(self) -> Line:
        return added_up(self.portfolio, self.by_unit).of_several_units()


def statement(portfolio: Portfolio, first: date, last: date) -> Statement:
    if len(days := days_between(first, last)) > _MOST_DAYS:
        raise BadInput(f"{first} to {last} is over ten years. Ask for less at a time.")
    store = Store(portfolio.address("store"))
    settlements, damaged = store.by_day("settlements", Settled, first, last)
    found = statement_of(portfolio.name, store, settlements)
    briefs = store.briefs(first, last)[0]
    bid = {day for market in Market for day in standing(briefs, market, or_backfilled=True)}
    notices, faults = (
        [one for one in read_notices(portfolio, first).standing(clock.now()) if one.kind == "pause"],
        {one.day: one.error for one in damaged},
    )
    for day in (day for day in days if day not in found.lines and day not in found.unsettled):
        why = "bid, and waiting for its measurements or prices" if day in bid else "no bid"
        found.unsettled[day] = faults.get(str(day), "paused" if day not in bid and is_paused(notices, day) else why)
    return found


def statement_of(portfolio: str, store: Store, settlements: Iterable[Settled]) -> Statement:
    """Of each day, the last revision. Days that format 1 settled have no lines yet, so theirs are worked out."""
    latest, lines, unsettled = {settled.day: settled for settled in settlements}, {}, {}
    paths = {day: f"{day}/{one.run}/lines-{one.revision:03}.json" for day, one in latest.items()}
    kept = files.read_many(store.root / "runs", list(paths.values()))
    for day, settled in latest.items():
        with suppress(BadInput):
            lines[day] = files.parse_value(kept[paths[day]], Lines, paths[day]).lines
        try:
            lines[day] = _whole(store, settled, lines.get(day))
        except BadInput as error:
            unsettled[day] = f"settled at {settled.money.net_eur:,.2f} EUR, but its detail is lost: {error}"
    return Statement(portfolio, {day: latest[day] for day in lines}, lines, unsettled)


def complete_kept_lines(store: Store, settled: Settled) -> None:
    """Adds what an earlier release did not keep, so that statements need not work it out each time."""
    name = f"lines-{settled.revision:03}"
    with suppress(BadInput, OSError):
        kept = store.load(settled.home, name, Lines).lines
        if (whole := _whole(store, settled, kept)) is not kept:
            store.save(settled.home, name, Lines(lines=whole))


def _whole(store: Store, settled: Settled, kept: tuple[Line, ...] | None) -> tuple[Line, ...]:
    """The figures that were kept stay as they are."""
    if not kept:
        return work_out_lines(store, settled).lines
    if kept[0].imbalance_mwh is None:
        with suppress(BadInput):
            mwh = {line.unit: line.imbalance_mwh for line in work_out_lines(store, settled).lines}
            return tuple(line.replace(imbalance_mwh=mwh.get(line.unit)) for line in kept)
    return kept


def work_out_lines(store: Store, settled: Settled) -> Lines:
    references = {market: f"{settled.day}/{run}" for market, run in settled.runs.items()}
    rejections = Rejections.of(store, settled.day, settled.settled_at)
    bids = {market: rejections.bid_of(reference) for market, reference in references.items()}
    trading = [market for market in Market if market in bids and market.auction.product.trades_energy]
    forecasts = {market: _medians(store.load(references[market], "bounds", Bounds), bids[market]) for market in trading}
    home = settled.home
    portfolio = portfolio_as_bid(store, [references[market] for market in trading] or [home])
    detail = store.load(home, f"settlement-{settled.revision:03}", SettledDetail)
    actuals, settlement = detail.actuals, detail.with_curtailment(portfolio)
    day = SettledDay(portfolio, bids, forecasts, actuals.prices, actuals.period_hours, detail.position, settlement)
    return Lines(lines=unit_lines(day))


def _medians(bounds: Bounds, bid: Bid) -> dict[str, Array]:
    return {row.name: bounds.series[row.series].median for row in bid.schedule if row.series in bounds.series}
