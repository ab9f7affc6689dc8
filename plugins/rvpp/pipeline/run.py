"""One run: fetch, forecast, solve, validate, publish. Each step reads the store and adds to it.

A step may run on any machine and may be repeated. Only the run's reference passes between steps.
"""

import math
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Self

from rvpp import clock
from rvpp.account.facts import Facts, PublishedBid
from rvpp.bids.profit_range import profit_range
from rvpp.bids.validate import validate
from rvpp.desk.approvals import closed_by, default_answer
from rvpp.desk.award_alerts import new_differences
from rvpp.desk.gather import Gatherer
from rvpp.desk.inputs import Tokens, environment_token, is_simulated, read_inputs
from rvpp.desk.notice_entry import require_bid_due
from rvpp.desk.recall import recall_fallback
from rvpp.desk.series_warnings import input_warnings, series_assumptions
from rvpp.desk.snapshot import changes_since, take_snapshot
from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import BadInput, NoValidBid, Outdated, RvppError
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid, Check
from rvpp.pipeline import compute, products, run_parts
from rvpp.pipeline.documents import render, schema_checks
from rvpp.pipeline.fallbacks import Ladder
from rvpp.pipeline.products import later
from rvpp.pipeline.publish import publishing, require_open_gate
from rvpp.pipeline.review import may_wait_for_approval, silent_units, tripped_guards
from rvpp.pipeline.run_state import RunState, give_up, new_record
from rvpp.pipeline.task import Task
from rvpp.pipeline.worker import run_in_child
from rvpp.portfolio.model import Portfolio
from rvpp.sources.noticeboard import keep_a_copy
from rvpp.sources.outage_mask import NOTICES
from rvpp.store import publication
from rvpp.store.names import require_own_name
from rvpp.store.outbox import Outbox
from rvpp.store.record import Mode, Record
from rvpp.store.runs import Store, standing

__all__ = ["Run", "give_up"]

_PUBLISHING_S = 45.0
"""What the solver must leave of the time to the gate."""


class Run(RunState):
    @classmethod
    def start(
        cls,
        portfolio: Portfolio,
        day: date,
        market: Market,
        mode: Mode,
        store: Store | None = None,
        dag_run_id: str | None = None,
    ) -> Self:
        if why := portfolio.why_off(market):
            raise BadInput(f"{portfolio.file} {why}, so it makes no {market.label} bid.")
        record = new_record(portfolio, day, market, mode, dag_run_id)
        require_bid_due(portfolio, day, market, min(record.started_at, record.gate))
        if mode == "live":
            require_open_gate(record)
            require_own_name(portfolio)
        return cls(portfolio, store or Store(portfolio.address("store")), record)

    @classmethod
    def open(cls, address: str, reference: str) -> Self:
        """With the settings that the run started with, whatever the file says by now."""
        store = Store(address)
        return cls(store.load(reference, "portfolio", Portfolio), store, store.record(reference))

    def fetch(self, tokens: Tokens = environment_token, *, strict: bool = True) -> None:
        with self._step("fetch"):
            self.store.save(self.reference, "portfolio", self.portfolio)
            day = self.record.day
            is_live = self.record.mode == "live"
            history, states = read_inputs(
                self.portfolio, day, self.record.market, tokens, strict=strict, is_live=is_live
            )
            self.store.save_inputs(self.reference, history)
            self._update(fallbacks=self._fallbacks("inputs", recall_fallback(states)))
            facts = self._gather(min(clock.now(), history.as_of or self.record.gate), tokens, strict)
            self.store.save(self.reference, "facts", facts.replace(notices=history.notices))
            self._update(fallbacks=self._fallbacks("fetch", later.gone_without(self.portfolio, facts)))
            if is_live:
                keep_a_copy(self.portfolio)
            ignored = [fault for state in states if state.name == NOTICES for fault in state.failures]
            self._update(
                series=states,
                simulated=is_simulated(states),
                warnings=self.portfolio.grouped_warnings(input_warnings(states, facts.problems)),
                assumptions=self.portfolio.grouped_warnings(series_assumptions(states)),
                notices=history.notices,
                fallbacks=self._fallbacks(NOTICES, " ".join(["Not every notice is obeyed.", *ignored]) * bool(ignored)),
            )

    def forecast(self) -> None:
        with self._step("forecast"):
            task = self.prepare()
            for name, value in (("bounds", task.bounds), ("problem", task.problem), ("trades", task.position)):
                self.store.save(self.reference, name, value)
            run_parts.keep_outlook(self, task.bounds)
            differences = task.account.differences()
            self._update(
                warnings=self._warnings(
                    [*task.bounds.warnings, *new_differences(self.portfolio, self.record, differences)]
                ),
                assumptions=self._assumptions(task.bounds.assumptions),
                differences=differences,
                fallbacks=self._fallbacks("forecast", " ".join(self.portfolio.grouped_warnings(task.bounds.fallbacks))),
            )

    def solve(self) -> None:
        with self._step("solve"):
            task = run_parts.task(self)
            left_s = (
                (self.record.gate - clock.now()).total_seconds() - _PUBLISHING_S
                if self.record.mode == "live"
                else math.inf
            )
            solved = Ladder(task, run_in_child, left_s).climb()
            if solved.task is not task:
                task = solved.task
                self.store.save(self.reference, "bounds", task.bounds)
                self.store.save(self.reference, "problem", task.problem)
                self.record = self.record.replace(
                    warnings=self._warnings(task.bounds.warnings),
                    assumptions=self._assumptions(task.bounds.assumptions),
                )
            exposure = compute.exposure(task, solved.plan, solved.bid)
            for name, value in (("plan", solved.plan), ("exposure", exposure), ("bid", solved.bid)):
                self.store.save(self.reference, name, value)
            outcome = compute.summarise(task.problem, solved.plan, solved.bid, exposure)
            outcome = outcome.with_range(
                profit_range(task.portfolio, run_parts.with_outlook(self, task.bounds), solved.bid)
            )
            fallbacks = self._fallbacks("solve", solved.fallback)
            self._update(outcome=outcome, is_empty=not solved.bid.offers, fallbacks=fallbacks, decision=None)

    def validate(self) -> None:
        with self._step("validate"):
            bid = self._checked_bid()
            publication.keep_files(
                self.store, self.reference, *render(self.portfolio, self.record, bid, 1, self.record.started_at)
            )
            guards = tripped_guards(self.portfolio, self.record)
            always = self.portfolio.approval.when == "always" and may_wait_for_approval(self.record)
            asks = self.record.mode == "live" and bool(guards or always)
            warnings = self._warnings(silent_units(self.portfolio, bid, run_parts.position(self), self.record.notices))
            self._update(
                guards=guards,
                warnings=warnings,
                state="needs_approval" if asks else "validated",
                cutoff=self.record.gate - timedelta(minutes=self.portfolio.approval.cutoff_minutes),
                by_default=self.portfolio.approval.default,
                steps_sha256=bid.steps_sha256,
                decision=None,
            )

    def decide(self, *, approved: bool, by: str) -> None:
        """Records the answer to this run's request. A request that a newer run has closed can still be rejected."""
        if approved and self.give_way():
            return
        if self.record.state == "needs_approval":
            self._update(
                state="validated" if approved else "rejected",
                decision=f"{'Approved' if approved else 'Rejected'} by {by}.",
            )

    def decide_by_default(self, by: str = "default, at the cut-off") -> None:
        if not self.give_way():
            self.decide(approved=self.default_answer() == "approve", by=by)

    def default_answer(self) -> str:
        return default_answer(self.record, self._runs_of_its_gate())

    def newer_bid(self) -> Record | None:
        """Returns the newer run that has taken this one's place at the gate."""
        return closed_by(self.record, self._runs_of_its_gate())

    def give_way(self) -> bool:
        """Closes this run's request if a newer run has a bid, and says whether it did."""
        if self.record.state != "needs_approval" or (newer := self.newer_bid()) is None:
            return False
        self._update(state="superseded", decision=f"The newer run {newer.run} closed its request.")
        return True

    def _runs_of_its_gate(self) -> list[Record]:
        records, _ = self.store.records(self.record.day, self.record.day)
        return [record for record in records if record.market is self.record.market]

    def publish(self, tokens: Tokens = environment_token, *, approved_by: str | None = None) -> None:
        """If the facts have changed since it was made, a new run takes this one's place."""
        record = self.record
        if record.state in ("published", "superseded"):
            return
        if record.state in ("needs_approval", "rejected"):
            raise NoValidBid(
                " ".join([record.decision or "The bid needs approval.", *record.guards, "Nothing was published."])
            )
        if record.state != "validated" and record.step != "publish":
            raise NoValidBid(f"Run {self.reference} has not passed validation. Nothing was published.")
        with self._step("publish"):
            if changes := self._changes():
                self._make_again(changes, tokens, approved_by)
            else:
                self._put_in_the_outbox()

    def make_bid(self, tokens: Tokens = environment_token, *, strict: bool = True) -> None:
        """Every step short of publishing."""
        self.fetch(tokens, strict=strict)
        self.forecast()
        self.solve()
        self.validate()

    def prepare(self) -> Task:
        """From the stored inputs and earlier bids alone, so that a replay gives the same."""
        history = self.store.inputs(self.reference)
        return products.prepare(self.portfolio, history, self.record.market, run_parts.facts(self))

    def _changes(self) -> list[str]:
        """An update is never held up, since the next one follows. Nor is a bid that is already out, or overtaken."""
        record = self.record
        if record.mode != "live" or record.market.auction.last_call or clock.now() >= record.gate:
            return []
        snapshot = take_snapshot(self.portfolio, record.day, clock.now())
        try:
            changes = changes_since(record, snapshot)
        except (RvppError, OSError):  # A bid that is out beats none. Its gate then says that it cannot be checked.
            return []
        if not changes:
            return []
        latest = Outbox(self.portfolio.address("outbox"), record.day, record.market).latest()
        starts = [run.started_at for run in snapshot.records if run.market is record.market and run.revision]
        is_decided = any(start > record.started_at for start in starts) or (latest and latest.run == record.run)
        return [] if is_decided else changes

    def _make_again(self, changes: list[str], tokens: Tokens, approved_by: str | None) -> None:
        """An approval was given for the old bid, so the new one goes out only if it needs none or would get it."""
        record, approval = self.record, self.portfolio.approval
        cause = " ".join(["The facts have changed since this bid was made.", *changes])
        refusal = Outdated(f"{cause} A new bid needs its own approval, so nothing was published. Bid again.")
        if approval.when == "always" and approval.default == "reject" and not approved_by:
            raise refusal
        again = Run.start(self.portfolio, record.day, record.market, "live", self.store, record.dag_run_id)
        again.make_bid(tokens, strict=False)
        again._update(assumptions=again._assumptions([f"This bid takes the place of run {record.run}. {cause}"]))
        if approved_by:
            again.decide(approved=True, by=approved_by)
        elif again.default_answer() == "approve":
            again.decide(approved=True, by="default")
        if again.record.state != "validated":
            again._update(state="failed", error=str(refusal))
            raise refusal
        with again._step("publish"):
            again._put_in_the_outbox()
        self._update(state="superseded")
        self.record = again.record

    def _put_in_the_outbox(self) -> None:
        with publishing(self.portfolio, self.store, self.record, self._checked_bid()) as revision:
            if revision:
                self.record = publication.note(self.store, self.record, *revision, clock.now())
            else:
                self._update(state="superseded")

    def _gather(self, as_of: datetime, tokens: Tokens, strict: bool) -> Facts:
        is_backfill = self.record.mode == "backfill"
        backfilled = self._backfill_earlier_bids(as_of, tokens, strict) if is_backfill else []
        gatherer = Gatherer(self.portfolio, as_of, tokens, or_backfilled=is_backfill)
        facts = gatherer.gather(self.record.day, at_gate_of=self.record.market)
        with suppress(OSError):  # They only save later days some work.
            gatherer.openings.keep_closings()
        # Without Airflow, this run's store is a passing one, which the gatherer does not see.
        unseen = [PublishedBid(bid=bid, known_at=as_of) for bid in backfilled if bid.market not in facts.bids]
        return facts.replace(published=[*facts.published, *unseen])

    def _backfill_earlier_bids(self, as_of: datetime, tokens: Tokens, strict: bool) -> list[Bid]:
        """Makes the earlier bids that a backfill starts from, on a day that was never bid live."""
        day = self.record.day
        held_before = self.portfolio.schedule.held_before(day, self.record.market, as_of)
        markets = [
            market for market in self.portfolio.markets if market in held_before and market != self.record.market
        ]
        day_runs = DayRuns.of(self.portfolio, day) if markets else None
        if day_runs is None or any(run.revision for run in day_runs.records):
            return []
        missing = [market for market in markets if not day_runs.standing([market], or_backfilled=True)]
        return [self.store.load(self._backfilled(market, tokens, strict), "bid", Bid) for market in missing]

    def _backfilled(self, market: Market, tokens: Tokens, strict: bool) -> str:
        """Returns the reference of an earlier auction's backfill. Another of these runs may just have made it."""
        day = self.record.day
        if made := standing(self.store.briefs(day, day)[0], market, or_backfilled=True).get(day):
            return made.reference
        earlier = Run.start(self.portfolio, day, market, "backfill", self.store)
        earlier.make_bid(tokens, strict=strict)
        return earlier.reference

    def _checked_bid(self) -> Bid:
        """The stored bid, checked afresh: what goes out is what was read, not what was meant."""
        bid = self.store.load(self.reference, "bid", Bid)
        bounds = self.store.load(self.reference, "bounds", Bounds)
        checks: list[Check] = [*validate(bid, self.portfolio, bounds, run_parts.position(self))]
        if all(check.passed for check in checks):
            checks += schema_checks(self.portfolio, self.record, bid)
        self.record = self.record.replace(checks=checks)
        if faults := [f"  {fault}" for check in checks for fault in check.faults]:
            raise NoValidBid("\n".join(["The bid failed validation and is not published:", *faults]))
        return bid
