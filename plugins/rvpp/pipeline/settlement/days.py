"""Settles past days once their measurements arrive, and again when those are revised."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.bids.bid import Bid
from rvpp.errors import FaultySource, RvppError
from rvpp.evaluate.accuracy import accuracy
from rvpp.evaluate.settlement import settle
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.pipeline import clock
from rvpp.pipeline.inputs import Tokens, doubts, environment_token
from rvpp.pipeline.run import Run
from rvpp.pipeline.settlement.hindsight import Hindsight, NotMeasured
from rvpp.pipeline.settlement.stored import Settled, SettledDetail
from rvpp.pipeline.settlement.what_if import PastDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import with_todays_sources
from rvpp.store import files, lock
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


@dataclass(frozen=True)
class DayReport:
    day: date
    outcome: str
    failed: bool = False
    needs_a_person: bool = False
    """Waiting for measurements will not settle it."""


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
            reports.append(_report(portfolio, store, _counted_runs(morning, records), tokens))
        except (RvppError, OSError) as error:
            reports.append(DayReport(day, f"failed: {error}", failed=True))
    return reports


def _counted_runs(morning: Record, records: list[Record]) -> dict[Market, Record]:
    """A live day earns only on what went out. A backfilled one falls back on its indicative reserve."""
    own, is_backfill = [record for record in records if record.day == morning.day], morning.mode != "live"
    found = {market: run for market in Market for run in standing(own, market, or_backfilled=is_backfill).values()}
    return ({Market.RESERVE: morning} if is_backfill else {}) | found


def _report(today: Portfolio, store: Store, runs: dict[Market, Record], tokens: Tokens) -> DayReport:
    morning = runs[FIRST]
    day, then = morning.day, store.load(morning.reference, "portfolio", Portfolio)
    portfolio, gone = with_todays_sources(then, today)
    try:
        return DayReport(day, _settle_day(store, runs, then, Hindsight.of(portfolio, day, tokens)))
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


def _settle_day(store: Store, runs: dict[Market, Record], portfolio: Portfolio, hindsight: Hindsight) -> str:
    """`portfolio` is the plant as it was on the day, whatever the file says by now."""
    morning, reserve = runs[FIRST], runs.get(Market.RESERVE)
    day, rule, actuals = morning.day, hindsight.portfolio.market.settlement, hindsight.actuals()
    # A day that was settled when dispatch could still see the real imbalance prices is settled again.
    dispatch = " unseen" * (actuals.imbalance_surplus is not None or actuals.imbalance_shortfall is not None)
    basis = hashlib.sha256(
        f"{morning.run} {reserve and reserve.run} {rule} {actuals.model_dump_json()}{dispatch}".encode()
    ).hexdigest()
    earlier, _ = store.by_day("settlements", Settled, day, day)
    if earlier and earlier[-1].basis == basis:
        return f"unchanged at {earlier[-1].money.net_eur:,.0f} EUR"
    bids = {market: store.load(run.reference, "bid", Bid) for market, run in runs.items()}
    bounds = store.load(morning.reference, "bounds", Bounds)
    bid_on = {row.name: row.series for row in bids[FIRST].schedule}
    if absent := [name for name in bid_on.values() if name not in actuals.units_mw]:
        raise NotMeasured(f"missing the measurement of {absent[0]}")
    result = settle(portfolio, bids, actuals, rule, bounds.series["day_ahead"].median)
    past = PastDay(portfolio, store.inputs(morning.reference), actuals, rule, bounds)
    real = {"day_ahead": actuals.day_ahead, **actuals.units_mw}
    scores = {
        name: accuracy(np.array([real[series], *dict(bounds.series[series]).values()]), portfolio.bidding.coverage)
        for name, series in {"day_ahead": "day_ahead", **bid_on}.items()
    }
    yardsticks = {name: _yardstick(past, name) for name in ("paper", "perfect")}
    with lock.hold(store.root / "locks" / f"{day}-settlement"):
        folder = store.root / "settlements" / str(day)
        revision = max(files.numbers(folder, ".json"), default=0) + 1
        store.save(morning.reference, f"settlement-{revision:03}", SettledDetail(actuals=actuals, settlement=result))
        summary = Settled(
            day=day,
            revision=revision,
            run=morning.run,
            reserve_run=reserve.run if reserve else None,
            live=morning.mode == "live",
            simulated=morning.simulated,
            rule=rule,
            basis=basis,
            settled_at=clock.now(),
            money=result.money,
            yardsticks_eur={name: eur for name, eur in yardsticks.items() if eur is not None},
            tails={name: (s.below_low, s.above_high) for name, s in scores.items() if s},
        )
        files.write_value(folder / f"{revision:03}.json", summary)
    return f"{'settled again' if earlier else 'settled'} at {result.money.net_eur:,.0f} EUR"


def _yardstick(past: PastDay, name: str) -> float | None:
    """A yardstick that cannot be worked out does not hold up the day's own money."""
    try:
        return past.earned(name).net_eur
    except RvppError:
        return None
