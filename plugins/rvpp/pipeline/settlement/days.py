"""Settles past days once their measurements arrive, and again when those are revised."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from rvpp.bids.bid import BalancingStep, Bid
from rvpp.bids.position import Position
from rvpp.errors import FaultySource, RvppError
from rvpp.evaluate.accuracy import accuracy
from rvpp.evaluate.actuals import Actuals
from rvpp.evaluate.settlement import settle
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.pipeline import clock
from rvpp.pipeline.earlier import portfolio_as_bid
from rvpp.pipeline.inputs import Tokens, doubts, environment_token
from rvpp.pipeline.results import assumptions, differences
from rvpp.pipeline.run import Run
from rvpp.pipeline.settlement.hindsight import Hindsight, NotMeasured
from rvpp.pipeline.settlement.statement import work_out_lines
from rvpp.pipeline.settlement.stored import Settled, SettledDetail
from rvpp.pipeline.settlement.what_if import PastDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import with_todays_sources
from rvpp.series import History, quarters
from rvpp.store import files, lock
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing

Steps = Sequence[BalancingStep]
REVISABLE_DAYS = 45
"""For this long, a day is looked at again each morning."""


@dataclass(frozen=True)
class DayReport:
    day: date
    outcome: str
    failed: bool = False
    needs_a_person: bool = False
    """Waiting for measurements will not settle it."""
    differences: tuple[str, ...] = ()
    """Between the operator's awards and our own clearing."""


def settle_days(portfolio: Portfolio, first: date, last: date, tokens: Tokens = environment_token) -> list[DayReport]:
    """Every day that has a bid. One day's fault stops no other."""
    store = Store(portfolio.address("store"))
    records, reports = _records_as_published(portfolio, store, first, last)
    mornings = standing(records, FIRST, or_backfilled=True)
    if mornings and (doubted := doubts(portfolio, last, tokens)):
        causes = " ".join(f"{unit}: {cause}" for unit, cause in doubted.items())
        return [*reports, DayReport(max(mornings), f"and earlier days are not settled. {causes}", needs_a_person=True)]
    for day, morning in sorted(mornings.items()):
        try:
            reports.append(_report(portfolio, store, _counted_runs(morning, records), records, tokens))
        except (RvppError, OSError) as error:
            reports.append(DayReport(day, f"failed: {error}", failed=True))
    return reports


def _counted_runs(morning: Record, records: list[Record]) -> dict[Market, Record]:
    """A live day earns only on what went out. A backfilled one falls back on its indicative reserve."""
    own, is_backfill = [record for record in records if record.day == morning.day], morning.mode != "live"
    found = {market: run for market in Market for run in standing(own, market, or_backfilled=is_backfill).values()}
    return ({Market.RESERVE: morning} if is_backfill else {}) | found


def _offered_when_due(portfolio: Portfolio, store: Store, morning: Record, records: list[Record]) -> Steps | None:
    """The balancing energy that was out by its hour. None where none was owed to rvpp's files."""
    market, is_live = Market.BALANCING, morning.mode == "live"
    due = portfolio.schedule.gate(morning.day, market)
    in_time = [run for run in records if run.day == morning.day and (run.gate <= due or not is_live)]
    if run := standing(in_time, market, or_backfilled=not is_live).get(morning.day):
        return store.load(run.reference, "bid", Bid).balancing
    return () if is_live and market in portfolio.markets else None


def _report(
    today: Portfolio, store: Store, runs: dict[Market, Record], records: list[Record], tokens: Tokens
) -> DayReport:
    morning = runs[FIRST]
    trading = [runs[market].reference for market in Market if market in runs and market.auction.product.trades_energy]
    day, then = morning.day, portfolio_as_bid(store, trading)
    # An auction may have been switched on after the morning's bid.
    then = then.replace(
        intraday=then.intraday.replace(auctions=[n for m in Market if m in runs and (n := m.auction.number)])
    )
    portfolio, gone = with_todays_sources(then, today)
    try:
        hindsight = Hindsight.of(portfolio, day, tokens)
        return _settle_day(store, runs, then, hindsight, _offered_when_due(then, store, morning, records))
    except (NotMeasured, FaultySource) as error:
        if gone and not files.numbers(store.root / "settlements" / str(day), ".json"):
            remedy = "If it was renamed, list the old name in its former_names. Otherwise restore its measurements."
            cause = f"not settled: {error}. The portfolio no longer has {', '.join(gone)}. {remedy}"
            return DayReport(day, cause, needs_a_person=morning.mode == "live")
        if isinstance(error, FaultySource) and not gone:
            raise
        return DayReport(day, f"not settled: {error}")


def _records_as_published(
    portfolio: Portfolio, store: Store, first: date, last: date
) -> tuple[list[Record], list[DayReport]]:
    """The outbox has the last word on a run that broke off while publishing."""
    runs, failures = [Run(portfolio, store, record) for record in store.records(first, last)[0]], []
    for run in runs:
        if run.record.step == "publish" and run.record.state in ("running", "failed"):
            try:
                run.catch_up_with_outbox()
            except OSError as error:
                cause = f"failed: whether run {run.record.run} was published cannot be checked: {error}"
                failures.append(DayReport(run.record.day, cause, failed=True))
    return [run.record for run in runs], failures


def _settle_day(
    store: Store, runs: dict[Market, Record], portfolio: Portfolio, hindsight: Hindsight, offered_when_due: Steps | None
) -> DayReport:
    """`portfolio` is the plant as it was on the day, whatever the file says by now."""
    morning, reserve = runs[FIRST], runs.get(Market.RESERVE)
    day, rule, actuals = morning.day, hindsight.portfolio.market.settlement, hindsight.actuals()
    later = {market: run.run for market, run in runs.items() if market not in (FIRST, Market.RESERVE)}
    basis = _basis([morning.run, reserve.run if reserve else None, *later.values(), rule], actuals)
    earlier, _ = store.by_day("settlements", Settled, day, day)
    if earlier and earlier[-1].basis == basis:
        return DayReport(day, f"unchanged at {earlier[-1].money.net_eur:,.0f} EUR", differences=earlier[-1].differences)

    bids = {market: store.load(run.reference, "bid", Bid) for market, run in runs.items()}
    bounds = store.load(morning.reference, "bounds", Bounds)
    if absent := [row.series for row in bids[FIRST].schedule if row.series in bounds.series.keys() - actuals.units_mw]:
        raise NotMeasured(f"missing the measurement of {absent[0]}")
    starts = {name: opening.mwh for name, opening in bounds.opening.items()}
    result = settle(portfolio, bids, actuals, rule, bounds.series["day_ahead"].median, starts, offered_when_due)
    position = result.position or Position(periods=actuals.periods)
    past = PastDay(
        store.load(morning.reference, "portfolio", Portfolio),
        {FIRST: _inputs(store, morning)},
        actuals,
        rule,
        {FIRST: bounds},
    )
    yardsticks = {name: _yardstick(past, name) for name in ("paper", "perfect")}
    detail = SettledDetail(actuals=actuals, settlement=result)

    with lock.hold(store.root / "locks" / f"{day}-settlement"):
        folder = store.root / "settlements" / str(day)
        summary = Settled(
            day=day,
            revision=max(files.numbers(folder, ".json"), default=0) + 1,
            run=morning.run,
            reserve_run=reserve.run if reserve else None,
            live=morning.mode == "live",
            simulated=morning.simulated,
            rule=rule,
            basis=basis,
            settled_at=clock.now(),
            money=result.money,
            yardsticks_eur={name: eur for name, eur in yardsticks.items() if eur is not None},
            tails=_tails(hindsight, actuals, bounds, bids[FIRST]),
            later_runs=later,
            assumed=assumptions(position),
            differences=differences(hindsight.portfolio, day, position, runs),
        )
        store.save(morning.reference, f"settlement-{summary.revision:03}", detail)
        store.save(morning.reference, f"lines-{summary.revision:03}", work_out_lines(store, summary))
        files.write_value(folder / f"{summary.revision:03}.json", summary)
    outcome = f"{'settled again' if earlier else 'settled'} at {result.money.net_eur:,.0f} EUR"
    return DayReport(day, outcome, differences=summary.differences)


def _inputs(store: Store, run: Record) -> History:
    """The yardsticks have the run's bounds, so a run that was pruned loses them nothing but a battery's start."""
    if run.pruned_at:
        return History(run.day, run.day, pd.DataFrame(index=quarters(run.day, run.day)))
    return store.inputs(run.reference)


def _basis(names: list[str | None], actuals: Actuals) -> str:
    # A day that was settled when dispatch could still see the real imbalance prices is settled again.
    dispatch = " unseen" * (actuals.imbalance_surplus is not None or actuals.imbalance_shortfall is not None)
    return hashlib.sha256(f"{' '.join(map(str, names))} {actuals.fingerprint()}{dispatch}".encode()).hexdigest()


def _tails(hindsight: Hindsight, actuals: Actuals, bounds: Bounds, bid: Bid) -> dict[str, tuple[float, float]]:
    """A period under a notice is no error of the forecast."""
    real, found = {"day_ahead": actuals.day_ahead, **actuals.units_mw}, {}
    for name, series in {"day_ahead": "day_ahead", **{row.name: row.series for row in bid.schedule}}.items():
        if series in real:
            measured = np.where(hindsight.is_noticed(name), np.nan, real[series])
            table = np.array([measured, *dict(bounds.series[series]).values()])
            if score := accuracy(table, hindsight.portfolio.bidding.coverage):
                found[name] = score.below_low, score.above_high
    return found


def _yardstick(past: PastDay, name: str) -> float | None:
    """A yardstick that cannot be worked out does not hold up the day's own money."""
    try:
        return past.earned(name).net_eur
    except RvppError:
        return None
