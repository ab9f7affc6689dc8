"""A statement: every day of a span, unit by unit, with a reason for each day that is not settled."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from rvpp import clock
from rvpp.account.lines import Line, SettledDay, added_up, unit_lines
from rvpp.arrays import Array
from rvpp.desk.prefetch import prefetch_every_day
from rvpp.desk.receipts import Rejections
from rvpp.desk.settled import Lines, Settled, detail_of, last_settlements
from rvpp.desk.standing_bids import portfolio_as_bid
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import days_between
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import is_paused
from rvpp.sources.noticeboard import read_notices
from rvpp.store import files
from rvpp.store.runs import Damaged, Store, standing
from rvpp.values import nearest

_MOST_DAYS = 3700
_REASONS = ("bid, and waiting for its measurements or prices", "paused", "no bid")


@dataclass(frozen=True)
class Statement:
    portfolio: str
    first: date
    last: date
    settled: dict[date, Settled]
    lines: dict[date, tuple[Line, ...]]
    unsettled: dict[date, str]
    """With the reason."""
    unsent: tuple[date, ...] = ()
    """Days that were only backfilled, and are left out."""
    owner: str | None = None
    faults: tuple[str, ...] = ()
    """Each stored file that keeps a day out. They are for the desk, and not for an owner."""

    @cached_property
    def by_unit(self) -> list[Line]:
        return self._added_up_by("unit")

    @property
    def by_owner(self) -> list[Line]:
        return self._added_up_by("owner")

    @property
    def total(self) -> Line:
        return added_up(self.portfolio, self.by_unit).of_several_units()

    def why_left_out(self, day: date) -> str:
        if day in self.unsent:
            return "backfilled, and never sent"
        return self.unsettled.get(day, "no unit of this owner")

    @property
    def simulated(self) -> bool:
        return any(one.simulated for one in self.settled.values())

    def _added_up_by(self, key: str) -> list[Line]:
        own: dict[str, list[Line]] = {}
        for line in (line for lines in self.lines.values() for line in lines):
            own.setdefault(getattr(line, key), []).append(line)
        return [added_up(name, lines) for name, lines in own.items() if name]


def statement(
    portfolio: Portfolio, first: date, last: date, *, owner: str | None = None, backfilled: bool = False
) -> Statement:
    """With `backfilled`, days that were never sent count as if they had been."""
    if len(days := days_between(first, last)) > _MOST_DAYS:
        raise BadInput(f"{first} to {last} is over ten years. Ask for less at a time.")
    store = Store(portfolio.address("store"))
    settlements, damaged = last_settlements(store, first, last)
    found = statement_of(portfolio, first, last, settlements.values(), backfilled=backfilled)
    if unexplained := [day for day in days if day not in settlements]:
        reasons = _why_not_settled(portfolio, unexplained, damaged)
        faults = [f"{day}: {why}" for day, why in reasons.items() if why not in _REASONS]
        found = replace(found, unsettled=found.unsettled | reasons, faults=(*found.faults, *faults))
    return found if owner is None else of_one_owner(found, portfolio, owner)


def statement_of(
    portfolio: Portfolio, first: date, last: date, settlements: Iterable[Settled], *, backfilled: bool
) -> Statement:
    """Days that the first release settled have no lines yet, so theirs are worked out."""
    store, every = Store(portfolio.address("store")), {settled.day: settled for settled in settlements}
    counted = {day: settled for day, settled in every.items() if settled.live or backfilled}
    paths = {day: _lines_file(one) for day, one in counted.items()}
    kept, owners = files.read_many(store.root / "runs", list(paths.values())), _todays_owners(portfolio)
    lines, unsettled = {}, {}
    for day, settled in counted.items():
        with suppress(BadInput):
            lines[day] = files.parse_value(kept[paths[day]], Lines, paths[day]).lines
        try:
            lines[day] = tuple(_owned(line, owners) for line in _whole(store, settled, lines.get(day)))
        except BadInput as error:
            unsettled[day] = f"settled at {settled.money.net_eur:,.2f} EUR, but its detail is lost: {error}"
    unsent = tuple(day for day in every if day not in counted)
    stated = {day: every[day] for day in lines}
    faults = tuple(f"{day}: {why}" for day, why in unsettled.items())
    return Statement(portfolio.name, first, last, stated, lines, unsettled, unsent, faults=faults)


def of_one_owner(found: Statement, portfolio: Portfolio, owner: str) -> Statement:
    """Without any figure, name or remark of another owner's units."""
    every = [line for lines in found.lines.values() for line in lines]
    known = dict.fromkeys(filter(None, [*_todays_owners(portfolio).values(), *(line.owner for line in every)]))
    if owner not in known:
        remedy = nearest(owner, known) if known else "Give its units the key `owner`."
        raise BadInput(f"No unit of {portfolio.name} has the owner '{owner}'. {remedy}")
    lines = {day: tuple(line for line in all_ if line.owner == owner) for day, all_ in found.lines.items()}
    lines = {day: own for day, own in lines.items() if own}
    others = {line.unit for line in every if line.owner != owner}
    others |= {name for unit in portfolio.units if unit.owner != owner for name in (unit.name, *unit.sides)}

    def without_others(settled: Settled) -> Settled:
        return settled.replace(assumed=[text for text in settled.assumed if not any(name in text for name in others)])

    return replace(
        found,
        owner=owner,
        lines=lines,
        settled={day: without_others(found.settled[day]) for day in lines},
        unsettled={day: why if why in _REASONS else "cannot be read" for day, why in found.unsettled.items()},
    )


def _why_not_settled(portfolio: Portfolio, days: list[date], lost_settlements: list[Damaged]) -> dict[date, str]:
    briefs, lost_records = Store(portfolio.address("store")).briefs(days[0], days[-1])
    faults = {file.day: file.error for file in (*lost_records, *lost_settlements)}
    bid = {day for market in Market for day in standing(briefs, market, or_backfilled=True)}
    pauses = [one for one in read_notices(portfolio, days[0]).standing(clock.now()) if one.kind == "pause"]
    waiting, paused, no_bid = _REASONS
    reasons = {day: waiting if day in bid else paused if is_paused(pauses, day) else no_bid for day in days}
    return {day: faults.get(str(day), why) for day, why in reasons.items()}


def _todays_owners(portfolio: Portfolio) -> dict[str, str]:
    return {name: unit.owner for unit in portfolio.units if unit.owner for name in (unit.name, *unit.former_names)}


def _owned(line: Line, owners: dict[str, str]) -> Line:
    """A plant that was sold stays its old owner's on the days before. A day that names none takes today's."""
    return line.replace(owner=owners[line.unit]) if line.owner is None and line.unit in owners else line


def pack_the_history(store: Store, day: date) -> None:
    """On an object store. A web server that has just started then finds what History opens with in one file."""
    if not files.can_rename(store.root):
        with suppress(OSError), prefetch_every_day(store):
            store.briefs()
            settled = last_settlements(store, date.min, date.max)[0].values()
            files.read_many(store.root / "runs", [_lines_file(one) for one in settled if one.day >= day.replace(day=1)])


def _lines_file(settled: Settled) -> str:
    return f"{settled.home}/lines-{settled.revision:03}.json"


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


def work_out_lines(store: Store, settled: Settled, rejections: Rejections | None = None) -> Lines:
    references = {market: f"{settled.day}/{run}" for market, run in settled.runs.items()}
    rejections = rejections or _rejections_as_settled(store, settled)
    bids = {market: rejections.bid_of(reference) for market, reference in references.items()}
    trading = [market for market in Market if market in bids and market.auction.product.trades_energy]
    forecasts = {market: _medians(store.load(references[market], "bounds", Bounds), bids[market]) for market in trading}
    home = settled.home
    portfolio = portfolio_as_bid(store, [references[market] for market in trading] or [home])
    detail = detail_of(store, settled)
    actuals, settlement = detail.actuals, detail.with_curtailment(portfolio)
    day = SettledDay(portfolio, bids, forecasts, actuals.prices, actuals.period_hours, detail.position, settlement)
    return Lines(lines=unit_lines(day))


def _rejections_as_settled(store: Store, settled: Settled) -> Rejections:
    rejections = Rejections.of(store, settled.day, settled.settled_at)
    damaged = rejections.damaged
    if rejections.receipts:  # The records say which revision took a rejected one's place.
        damaged = [*damaged, *store.briefs(settled.day, settled.day)[1]]
    if damaged:
        raise BadInput(damaged[0].error)
    return rejections


def _medians(bounds: Bounds, bid: Bid) -> dict[str, Array]:
    return {row.name: bounds.series[row.series].median for row in bid.schedule if row.series in bounds.series}
