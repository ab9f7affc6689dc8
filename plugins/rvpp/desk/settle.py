"""Settles past days once their measurements arrive, and again when those are revised."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import Facts, FactType
from rvpp.account.money import settle
from rvpp.account.results import ACTIVATION_SERIES
from rvpp.desk.actuals import Actuals
from rvpp.desk.books import Books, Traded, under_these_units
from rvpp.desk.forecast_errors import misses
from rvpp.desk.inputs import Tokens, doubts, environment_token
from rvpp.desk.outturn import NotMeasured, Outturn, are_a_few_plants, require_measured, with_stand_ins
from rvpp.desk.receipts import Rejections
from rvpp.desk.settled import NO_RUN, Earnings, Settled, SettledDetail, last_settlements, with_balance
from rvpp.desk.standing_bids import portfolio_as_bid
from rvpp.desk.statement import complete_kept_lines, pack_the_history, work_out_lines
from rvpp.desk.traded_days import awarded_days, counted_runs, records_as_published
from rvpp.errors import BadInput, FaultySource, RvppError
from rvpp.forecast.accuracy import accuracy
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import BalancingStep
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import with_todays_sources
from rvpp.store import files, lock
from rvpp.store.kept_notices import KeptNotices
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing

REVISABLE_DAYS = 45
"""For this long, a day is looked at again each morning."""

_NEWER_TOPICS: tuple[FactType, ...] = ("meter", "traded", "viable", "final", "contract", "nominated", "activation")

Baselines = Callable[[Store, Record, Account], dict[str, Earnings]]
"""What other ways of bidding would have earned, given the day-ahead run and the day's account."""


@dataclass(frozen=True)
class DayReport:
    day: date
    outcome: str
    failed: bool = False
    needs_a_person: bool = False
    """Waiting for measurements will not settle it."""
    differences: tuple[str, ...] = ()
    """Between the operator's awards and our own clearing."""
    warnings: tuple[str, ...] = ()
    """Each file that it went without, and why."""
    net_imbalance_mwh: float | None = None
    imbalance_mwh: float | None = None


def settle_days(
    portfolio: Portfolio,
    first: date,
    last: date,
    tokens: Tokens = environment_token,
    baselines: Baselines | None = None,
) -> list[DayReport]:
    """Every day that has a bid or an award. One day's fault stops no other."""
    records, unknown = records_as_published(portfolio, first, last)
    reports = [DayReport(day, f"failed: {cause}", failed=True) for day, cause in unknown.items()]
    runs = counted_runs(records)
    runs |= {day: {} for day in awarded_days(portfolio, first, last, tokens) if day not in runs}
    runs = {day: own for day, own in runs.items() if day not in unknown}
    doubted, warnings = doubts(portfolio, last, tokens) if runs else ({}, [])
    causes = portfolio.grouped_warnings(f"{unit}: {cause}" for unit, cause in doubted.items())
    if doubted and not are_a_few_plants(portfolio, doubted):
        held_up = f"and earlier days are not settled. {' '.join(causes)}"
        return [*reports, DayReport(max(runs), held_up, needs_a_person=True)]
    warnings += causes

    live, backfilled = (Books(portfolio, clock.now(), tokens, or_backfilled=one) for one in (False, True))
    for day in sorted(runs):
        is_live = all(run.mode == "live" for run in runs[day].values())
        try:
            books = live if is_live else backfilled
            reports.append(_DayToSettle(books, day, runs[day], records, baselines, tuple(doubted)).report())
        except (RvppError, OSError) as error:
            reports.append(DayReport(day, f"failed: {error}", failed=True))
    live.keep_closings()
    pack_the_history(live.store, last)
    return [*reports[:-1], *(replace(one, warnings=(*one.warnings, *warnings)) for one in reports[-1:])]


@dataclass(frozen=True)
class _DayToSettle:
    books: Books
    day: date
    runs: Mapping[Market, Record]
    records: list[Record]
    baselines: Baselines | None
    doubted: tuple[str, ...] = ()
    """Plants whose measurements cannot be true."""

    @property
    def store(self) -> Store:
        return self.books.store

    @cached_property
    def rejections(self) -> Rejections:
        runs = [record for record in self.records if record.day == self.day]
        return Rejections.of(self.store, self.day, self.books.now, runs)

    @property
    def is_live(self) -> bool:
        return not self.books.or_backfilled

    def report(self) -> DayReport:
        if self.rejections.damaged:
            raise BadInput(" ".join(file.error for file in self.rejections.damaged))
        portfolio, gone = self._portfolio()
        faults: list[str] = []
        try:
            outturn = Outturn.of(portfolio, self.day, self.books.tokens)
            faults += outturn.faults
            report = self._settle(outturn)
            return replace(report, warnings=(*faults, *report.warnings))
        except (NotMeasured, FaultySource) as error:
            if gone and not files.numbers(self.store.root / "settlements" / str(self.day), ".json"):
                remedy = "If it was renamed, list the old name in its former_names. Otherwise restore its measurements."
                cause = f"not settled: {error}. The portfolio no longer has {', '.join(gone)}. {remedy}"
                return DayReport(self.day, cause, needs_a_person=self.is_live)
            if isinstance(error, FaultySource) and not gone:
                raise
            return DayReport(self.day, f"not settled: {error}", warnings=tuple(faults))

    def _portfolio(self) -> tuple[Portfolio, list[str]]:
        """As it was on the day, whatever the file says by now. Also the units that are gone since."""
        today = self.books.portfolio
        if not self.runs:
            return today, []
        trading = [run.reference for market, run in self.runs.items() if market.auction.product.trades_energy]
        then = portfolio_as_bid(self.store, trading or [run.reference for run in self.runs.values()])
        # An auction may have been switched on after the first bid.
        numbers = [number for market in self.runs if (number := market.auction.number)]
        portfolio, gone = with_todays_sources(then.replace(intraday=then.intraday.replace(auctions=numbers)), today)
        if not self.is_live:  # The meters followed other bids.
            portfolio = portfolio.with_units(lambda unit: unit.without_its_meter())
            portfolio = portfolio.replace(awards=portfolio.awards.replace(activation=None))
        return portfolio, gone

    def _account(self, outturn: Outturn, bounds: Bounds | None) -> Account:
        bids = [self.rejections.bid_of(run.reference).replace(market=market) for market, run in self.runs.items()]
        facts = under_these_units(outturn.portfolio, outturn.facts).with_bids(bids)
        if self.doubted:
            is_sound = [
                fact.topic not in ("actual", "meter") or fact.subject not in self.doubted for fact in facts.series
            ]
            facts = facts.replace(series=list(compress(facts.series, is_sound)))
        references = {market: run.reference for market, run in self.runs.items()}
        facts = facts.replace(opening=self.books.opening(self.day, Traded(references, [])))
        facts = facts.also(bounds.as_facts(facts.now) if bounds else ())
        return Account.of(outturn.portfolio, facts if self.is_live else _with_the_first_level_alone(facts))

    def _settle(self, outturn: Outturn) -> DayReport:
        store, day, first = self.store, self.day, next(iter(self.runs.values()), None)
        bounds = store.load(first.reference, "bounds", Bounds) if first else None
        met_before = len(self.books.damaged)
        account, stood_in = with_stand_ins(self._account(outturn, bounds), bounds)
        opened_without = list(dict.fromkeys(file.error for file in self.books.damaged[met_before:]))
        require_measured(account)
        self.books.close(account)

        actuals, rule = Actuals.of(account), account.portfolio.market.settlement
        reserve = self.runs.get(Market.RESERVE)
        later = {market: run.run for market, run in self.runs.items() if market not in (FIRST, Market.RESERVE)}
        home = first.run if first else NO_RUN
        answers = [(one.market, one.revision, one.unit, one.status) for one in self.rejections.receipts]
        basis = _basis([home, reserve and reserve.run, *later.values(), rule, *answers], actuals)
        readings = _readings(account)
        settlements, lost = last_settlements(store, day, day)
        earlier = settlements.get(day)
        if earlier and earlier.basis == basis and _are_the_same(earlier.readings, readings, account):
            complete_kept_lines(store, earlier)
            return replace(_report(with_balance(store, earlier), "unchanged"), warnings=tuple(opened_without))
        self._require_nothing_lost(earlier)

        result, morning = settle(account, self._offered_when_due(account.portfolio)), self.runs.get(FIRST)
        detail = SettledDetail(actuals=actuals, settlement=result)
        others = self.baselines(store, morning, account) if morning and self.baselines else {}
        missed = misses(account.portfolio, bounds, detail) if bounds else {}
        with lock.hold(store.root / "locks" / f"{day}-settlement"):
            folder = store.root / "settlements" / str(day)
            summary = Settled(
                day=day,
                revision=max(files.numbers(folder, ".json"), default=0) + 1,
                run=home,
                reserve_run=reserve.run if reserve else None,
                live=self.is_live,
                simulated=any(run.simulated for run in self.runs.values()) or _is_simulated(account),
                rule=rule,
                basis=basis,
                readings=readings,
                settled_at=clock.now(),
                money=result.money,
                yardsticks_eur={name: one.net_eur for name, one in others.items()},
                yardsticks_balance={name: one.balance for name, one in others.items() if one.balance},
                tails=_tails(outturn, account, bounds) if bounds else {},
                later_runs=later,
                assumed=[*account.assumed_of_the_position(), *account.remarks(), *stood_in.values(), *opened_without],
                differences=account.differences(),
                balance=result.balance(actuals.period_hours),
                expected_eur=morning.outcome.expected_eur if morning and morning.outcome else None,
                misses={name: own for name, own in missed.items() if name not in stood_in},
            )
            if first is None:
                store.save(f"{day}/{home}", "portfolio", account.portfolio)
            store.save(f"{day}/{home}", f"settlement-{summary.revision:03}", detail)
            store.save(f"{day}/{home}", f"lines-{summary.revision:03}", work_out_lines(store, summary, self.rejections))
            files.write_value(folder / f"{summary.revision:03}.json", summary)
        report = _report(summary, "settled again" if earlier or lost else "settled")
        replaced = [f"This takes the place of {folder / file.name}, which cannot be read." for file in lost]
        return replace(
            report, warnings=(*account.portfolio.grouped_warnings(stood_in.values()), *opened_without, *replaced)
        )

    def _require_nothing_lost(self, earlier: Settled | None) -> None:
        """Refuses a new figure that may only come from a lost file."""
        if faults := KeptNotices(self.store.address).read(self.day)[1]:
            raise BadInput(" ".join(["A notice cannot be read. Enter it again, and remove the file.", *faults]))
        known = {record.run for record in self.records}
        for run in earlier.runs.values() if earlier and earlier.live else ():
            if run not in known:
                path = self.store.root / "records" / str(self.day) / f"{run}.json"
                raise BadInput(f"{path} is missing, and the outbox lacks its bid too, which was settled. Restore one.")

    def _offered_when_due(self, portfolio: Portfolio) -> Sequence[BalancingStep] | None:
        """The balancing energy that was out by its hour. None where none was owed to rvpp's files."""
        market, due = Market.BALANCING, portfolio.schedule.gate(self.day, Market.BALANCING)
        in_time = [run for run in self.records if run.day == self.day and (run.gate <= due or not self.is_live)]
        if run := standing(in_time, market, or_backfilled=not self.is_live).get(self.day):
            return self.rejections.bid_of(run.reference).balancing
        return () if self.is_live and self.runs and market in portfolio.markets else None


def _report(settled: Settled, verb: str) -> DayReport:
    balance = settled.balance
    return DayReport(
        settled.day,
        f"{verb} at {settled.money.net_eur:,.0f} EUR",
        differences=settled.differences,
        net_imbalance_mwh=balance.net_mwh if balance else None,
        imbalance_mwh=balance.absolute_mwh if balance else None,
    )


def _with_the_first_level_alone(facts: Facts) -> Facts:
    """A bid that was never sent did not move the real level."""
    levels = [fact for fact in facts.series if fact.topic == "level"]
    firsts = (fact.replace(values=np.r_[fact.values[0], np.nan * fact.values[1:]]) for fact in levels)
    return facts.without("level").also(firsts)


def _basis(names: list[object], actuals: Actuals) -> str:
    # A day that was settled when dispatch could still see the real imbalance prices is settled again.
    dispatch = " unseen" * (actuals.imbalance_surplus is not None or actuals.imbalance_shortfall is not None)
    return hashlib.sha256(f"{' '.join(map(str, names))} {actuals.fingerprint()}{dispatch}".encode()).hexdigest()


def _readings(account: Account) -> str:
    topics = (*_NEWER_TOPICS, "level", "programme")
    facts = [fact for fact in account.facts.series if fact.topic in topics or fact.subject in ACTIVATION_SERIES]
    read = [(fact.subject, fact.values.tolist()) for fact in facts]
    opening = {name: round(level.mwh, 3) for name, level in account.dispatch.opening(0).items()}
    return hashlib.sha256(repr((read, opening)).encode()).hexdigest()


def _are_the_same(then: str | None, now: str, account: Account) -> bool:
    """A settlement of an earlier release has no such hash. It stays until there is a fact that it could not read."""
    return then == now if then else not any(map(account.facts.subjects, _NEWER_TOPICS))


def _is_simulated(account: Account) -> bool:
    return any(fact.word == "simulation" for fact in account.facts.series)


def _tails(outturn: Outturn, account: Account, bounds: Bounds) -> dict[str, tuple[float, float]]:
    owners = {"day_ahead": None} | {part.series: name for name, part in account.dispatch.units.items()}
    found = {}
    for series, unit in owners.items():
        if band := bounds.series.get(series):
            table = np.array([outturn.measured(series, unit), band.low, band.median, band.high])
            if score := accuracy(table, account.portfolio.bidding.coverage):
                found[unit or series] = score.below_low, score.above_high
    return found
