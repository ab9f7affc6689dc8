"""Settles one day, unless its facts are those that it was last settled on."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import Facts
from rvpp.account.revised import changes, with_what_was_known, without_stand_ins
from rvpp.account.settlement import Settlement, settle
from rvpp.desk.gather import Gatherer, require_its_bids, require_its_sources
from rvpp.desk.unmeasured import NotMeasured, provisional_day, require_measured, with_stand_ins
from rvpp.errors import BadInput, FaultySource
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.errors import forecast_errors, tails
from rvpp.market.auctions import FIRST, Market
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.succession import with_todays_sources
from rvpp.store import files, settlements, upgrade
from rvpp.store.kept_notices import KeptNotices
from rvpp.store.provisional import ProvisionalDays
from rvpp.store.record import Record
from rvpp.store.runs import Damaged, Store
from rvpp.store.settled import NO_RUN, Earnings, Settled

Baselines = Callable[[Store, Record, Account], dict[str, Earnings]]
"""Returns what other ways of bidding would have earned, given the day-ahead run and the day's account."""
_NOT_SETTLED_ON: dict[str, Any] = {
    **dict.fromkeys(("now", "problems", "simulated", "opening"), True),
    "series": {"__all__": {"known_at"}},
    "trades": {"__all__": {"known_at", "origin"}},
    "published": {"__all__": {"known_at"}},
}
"""The parts of a day's facts that can change without changing its money."""


@dataclass(frozen=True)
class DayReport:
    """What settling did to one day."""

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
    is_new: bool = False
    """A revision was stored."""
    simulated: bool = False

    @classmethod
    def of(cls, settled: Settled, verb: str, warnings: list[str]) -> Self:
        return cls(
            settled.day,
            f"{verb} at {settled.money.net_eur:,.0f} EUR",
            simulated=settled.simulated,
            differences=settled.differences,
            warnings=tuple(warnings),
            net_imbalance_mwh=settled.balance.net_mwh if settled.balance else None,
            imbalance_mwh=settled.balance.absolute_mwh if settled.balance else None,
        )


@dataclass(frozen=True)
class DayToSettle:
    """A day that has traded, with the runs that count for it."""

    gatherer: Gatherer
    day: date
    runs: Mapping[Market, Record]
    baselines: Baselines | None
    implausible: tuple[str, ...] = ()
    """Plants whose measurements cannot be true."""
    is_old: bool = False
    """Its files may have been archived, so what they no longer hold stays as it was settled."""
    is_billed: bool = False
    """Its month is closed, so it keeps the imbalance charge that it had."""

    @property
    def store(self) -> Store:
        return self.gatherer.reader.store

    @property
    def is_live(self) -> bool:
        return not self.gatherer.reader.or_backfilled

    @cached_property
    def _last_settlement(self) -> tuple[Settled | None, list[Damaged]]:
        summaries, lost = settlements.last_settlements(self.store, self.day, self.day)
        return summaries.get(self.day), lost

    @property
    def _splits_hours(self) -> bool:
        earlier, _ = self._last_settlement
        return earlier is None or earlier.splits_hours

    def report(self) -> DayReport:
        """Settles the day if it can, and says what came of it."""
        portfolio, gone = self._portfolio()
        facts = self.gatherer.gather(self.day, portfolio, is_outturn=True, splits_hours=self._splits_hours)
        if self.is_old and (before := self._facts_before(facts)):
            facts = with_what_was_known(facts, before)
            facts = facts.replace(problems=[fault for fault in facts.problems if fault.kind != "needed_source"])
        if lost := facts.problems_of("receipt", "trade_file"):
            raise BadInput(" ".join(lost))
        warnings = portfolio.grouped_warnings(facts.problems_of("source", "notice", "trade", "opening"))
        try:
            require_its_sources(facts)
            require_its_bids(facts)
            report = self._settle(Account.of(portfolio, self._as_settled(facts)))
            return replace(report, warnings=(*warnings, *report.warnings))
        except (NotMeasured, FaultySource) as error:
            self._keep_what_can_be_billed(portfolio, facts)
            if gone and not files.numbers(self.store.root / "settlements" / str(self.day), ".json"):
                remedy = "If it was renamed, list the old name in its former_names. Otherwise restore its measurements."
                cause = f"not settled: {error}. The portfolio no longer has {', '.join(gone)}. {remedy}"
                return DayReport(self.day, cause, needs_a_person=self.is_live)
            if isinstance(error, FaultySource) and not gone:
                raise
            return DayReport(self.day, f"not settled: {error}", warnings=tuple(warnings))

    def _portfolio(self) -> tuple[Portfolio, list[str]]:
        """Returns the portfolio as it was on the day, whatever its file says by now, and the units that are gone."""
        today = self.gatherer.portfolio
        earlier, _ = self._last_settlement
        if self.is_billed and earlier:
            today = today.replace(
                market=today.market.replace(imbalance_charge_eur_mwh=earlier.imbalance_charge_eur_mwh)
            )
        if not self.runs:
            return today, []
        trading = [run for market, run in self.runs.items() if market.auction.product.trades_energy]
        then = self.store.portfolio_as_bid(run.reference for run in trading or self.runs.values())
        # An auction may have been switched on after the first bid.
        numbers = [market.auction.number for market in self.runs if market.auction.number]
        portfolio, gone = with_todays_sources(then.replace(intraday=then.intraday.replace(auctions=numbers)), today)
        if not self.is_live:  # The meters followed other bids.
            portfolio = portfolio.with_units(lambda unit: unit.without_its_meter())
            portfolio = portfolio.replace(awards=portfolio.awards.replace(activation=None))
        return portfolio, gone

    def _as_settled(self, facts: Facts) -> Facts:
        """Returns the facts without readings that cannot be true, and a backfilled day's as if it had been sent."""
        sound = [
            fact
            for fact in facts.series
            if fact.topic not in ("actual", "meter") or fact.subject not in self.implausible
        ]
        facts = facts.replace(series=sound)
        return facts if self.is_live else _as_if_sent(facts)

    def _keep_what_can_be_billed(self, portfolio: Portfolio, facts: Facts) -> None:
        """Keeps a provisional day for the bills, if some meters are all that it lacks."""
        if not self.is_live or not self.gatherer.portfolio.bills or any(self._last_settlement):
            return
        if provisional := provisional_day(Account.of(portfolio, self._as_settled(facts))):
            ProvisionalDays(self.store).keep(provisional)

    def _facts_before(self, facts: Facts) -> Facts | None:
        """Returns the facts of the last settlement, without stand-ins, if it was of the same bids and can be read."""
        earlier, _ = self._last_settlement
        if earlier is None or earlier.live != self.is_live or self._last_ledger is None:
            return None
        kept = without_stand_ins(self._last_ledger.facts, self._last_ledger.unmeasured)
        return upgrade.comparable_facts(self.store, earlier, kept, facts)

    @cached_property
    def _last_ledger(self) -> Settlement | None:
        earlier, _ = self._last_settlement
        with suppress(BadInput):
            return settlements.settlement_of(self.store, earlier) if earlier else None
        return None

    def _settle(self, account: Account) -> DayReport:
        account, stood_in = with_stand_ins(account)
        require_measured(account)
        self.gatherer.openings.close(account)
        earlier, lost = self._last_settlement
        basis = self._basis(account)
        if earlier and earlier.basis == basis:
            return DayReport.of(earlier, "unchanged", [])

        before = self._facts_before(account.facts)
        changed = changes(before, without_stand_ins(account.facts, stood_in)) if before else []
        if earlier and before and not changed and self.is_old and self._has_the_terms_of(earlier, account):
            return DayReport.of(earlier, "unchanged", [])

        settlement = settle(account).replace(unmeasured=list(stood_in))
        if (
            earlier
            and self._has_the_terms_of(earlier, account)
            and upgrade.still_holds(self.store, earlier, settlement)
        ):
            upgrade.complete_lines(self.store, earlier)
            return DayReport.of(upgrade.with_balance(self.store, earlier), "unchanged", [])
        self._require_nothing_lost(earlier)
        summary = self._summary(account, settlement, basis, stood_in).replace(changes=changed)
        summary = settlements.keep(self.store, account.portfolio, summary, settlement)

        folder = self.store.root / "settlements" / str(self.day)
        warnings = account.portfolio.grouped_warnings(stood_in.values())
        warnings += [f"This takes the place of {folder / file.name}, which cannot be read." for file in lost]
        return replace(DayReport.of(summary, "settled again" if earlier or lost else "settled", warnings), is_new=True)

    def _basis(self, account: Account) -> str:
        """Returns a hash of all that decides the day's money."""
        facts = account.facts.model_dump_json(exclude=_NOT_SETTLED_ON)
        opening = {name: round(level.mwh, 3) for name, level in account.dispatch.opening(0).items()}
        runs = [run.run for run in self.runs.values()]
        return hashlib.sha256(f"{runs} {account.portfolio.market.settlement} {opening} {facts}".encode()).hexdigest()

    def _has_the_terms_of(self, earlier: Settled, account: Account) -> bool:
        runs = {market: run.run for market, run in self.runs.items()}
        return earlier.runs == runs and earlier.rule == account.portfolio.market.settlement

    def _require_nothing_lost(self, earlier: Settled | None) -> None:
        """Refuses a new figure that may only come from a lost file."""
        if faults := KeptNotices(self.store.address).read(self.day)[1]:
            raise BadInput(" ".join(["A notice cannot be read. Enter it again, and remove the file.", *faults]))
        known = {record.run for record in self.gatherer.reader.day_runs(self.day).records}
        for run in earlier.runs.values() if earlier and earlier.live else ():
            if run not in known:
                path = self.store.root / "records" / str(self.day) / f"{run}.json"
                raise BadInput(f"{path} is missing, and the outbox lacks its bid too, which was settled. Restore one.")

    def _summary(self, account: Account, settlement: Settlement, basis: str, stood_in: dict[str, str]) -> Settled:
        portfolio = account.portfolio
        first = next(iter(self.runs.values()), None)
        morning = self.runs.get(FIRST)
        reserve = self.runs.get(Market.RESERVE)
        baselines = self.baselines(self.store, morning, account) if morning and self.baselines else {}
        summary = Settled(
            day=self.day,
            revision=0,
            run=first.run if first else NO_RUN,
            reserve_run=reserve.run if reserve else None,
            later_runs={market: run.run for market, run in self.runs.items() if market not in (FIRST, Market.RESERVE)},
            live=self.is_live,
            simulated=account.facts.simulated or any(run.simulated for run in self.runs.values()),
            rule=portfolio.market.settlement,
            basis=basis,
            settled_at=clock.now(),
            money=settlement.money,
            balance=settlement.balance,
            expected_eur=morning.outcome.expected_eur if morning and morning.outcome else None,
            profit_range=morning.outcome.profit_range if morning and morning.outcome else None,
            splits_hours=self._splits_hours,
            imbalance_charge_eur_mwh=account.facts.imbalance_charge_eur_mwh,
            yardsticks_eur={name: earned.net_eur for name, earned in baselines.items()},
            yardsticks_balance={name: earned.balance for name, earned in baselines.items() if earned.balance},
            assumed=[
                *account.assumed_of_the_position(),
                *account.remarks(),
                *stood_in.values(),
                *account.facts.problems_of("trade", "opening"),
            ],
            differences=account.differences(),
            tails={},
            misses={},
        )
        if first is None:
            return summary
        bounds = self.store.load(first.reference, "bounds", Bounds)
        measured_units = {unit.series: name for name, unit in account.dispatch.units.items() if name not in stood_in}
        errors = forecast_errors(portfolio, bounds, settlement)
        return summary.replace(
            tails=tails(portfolio, account.facts, bounds, measured_units),
            misses={name: own for name, own in errors.items() if name not in stood_in},
        )


def _as_if_sent(facts: Facts) -> Facts:
    """Returns a backfilled day's facts. Its indicative reserve counts, and its bids did not move the real level."""
    bids = facts.standing_bids
    if Market.RESERVE not in bids:
        indicative = bids[FIRST].replace(bid=bids[FIRST].bid.replace(market=Market.RESERVE), forecast_mw={})
        facts = facts.replace(published=[*facts.published, indicative])
    levels = [fact for fact in facts.series if fact.topic == "level"]
    at_midnight = [fact.replace(values=np.r_[fact.values[0], np.nan * fact.values[1:]]) for fact in levels]
    return facts.without("level").also(at_midnight)
