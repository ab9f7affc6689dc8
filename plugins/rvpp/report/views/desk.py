"""The Desk: where each portfolio's bids for today and tomorrow stand."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import get_args

from rvpp.account.day import LEAST_MWH
from rvpp.account.postings import Balance
from rvpp.desk.gates import Verdict, verdict
from rvpp.desk.notice_entry import oversold_mwh
from rvpp.desk.prefetch import prefetch_open_days
from rvpp.desk.snapshot import take_snapshot
from rvpp.desk.statuses import Status
from rvpp.errors import RvppError
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.market.zones import SPAIN, BiddingZone
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.sources.noticeboard import Noticeboard, read_notices
from rvpp.store.runs import Store
from rvpp.store.settlements import RECENT_DAYS, recent_balance
from rvpp.store.undelivered_alerts import UndeliveredAlert

STATUSES: tuple[Status, ...] = get_args(Status)
_CALM = STATUSES[STATUSES.index("running") :]


@dataclass(frozen=True)
class DeskView:
    portfolio: str
    day: date
    """Tomorrow."""
    gates: list[Verdict]
    today: list[Verdict]
    errors: list[str]
    notices: list[Notice]
    """Those that stand and are not over."""
    notice_faults: list[str]
    oversold_mwh: dict[date, float]
    """Without what a bid is out to buy back."""
    seen_at: datetime
    lean: Balance | None = None
    """Of the last 30 days, if they lean by more than the portfolio allows."""
    undelivered_alerts: Sequence[UndeliveredAlert] = ()
    switched_off: Sequence[str] = ()
    """What each paused DAG does, in a word or two."""
    zone: BiddingZone = SPAIN
    buy_backs_mwh: Mapping[tuple[date, Market], float] = field(default_factory=dict)

    @cached_property
    def has_an_unmended_alert(self) -> bool:
        """Says whether any alert that reached nobody is about something that no later bid has mended."""
        gates = {(gate.day, gate.market): gate for gate in (*self.today, *self.gates)}
        for alert in self.undelivered_alerts:
            gate = gates.get((alert.day, alert.market)) if alert.day and alert.market else None
            if gate is None or alert in gate.undelivered_alerts:
                return True
        return False

    @cached_property
    def pending(self) -> list[Verdict]:
        """Tomorrow's gates. Of today's, those that are held today, still open, or left the day without any bid."""
        is_bid = any(gate.revision for gate in self.today)
        if not is_bid:
            return [*(gate for gate in self.today[:1] if gate.alarm), *self.gates]
        return [*(gate for gate in self.today if gate.is_open or not gate.market.auction.days_ahead), *self.gates]

    @cached_property
    def troubles(self) -> int:
        """A gate that is damaged only by its portfolio's store is counted with that store."""
        gates = [gate for gate in self.pending if gate.status not in _CALM and (gate.status != "damaged" or gate.note)]
        is_off_unseen = self.switched_off and all(gate.status != "paused" for gate in gates)
        others = (self.errors, self.notice_faults, self.lean, self.has_an_unmended_alert, is_off_unseen)
        return len(gates) + len(self.oversold_mwh) + sum(map(bool, others))

    @cached_property
    def urgency(self) -> tuple[bool, int]:
        worst = min(STATUSES.index(gate.status) for gate in self.pending)
        return not self.troubles, min(worst, STATUSES.index("damaged")) if self.errors else worst


def desk_view(portfolio: Portfolio, now: datetime, paused: Collection[str] = ()) -> DeskView:
    """Returns a portfolio's card. `paused` names its DAGs that are off: by market, or `settle` or `watch`."""
    today = madrid_date(now)
    with prefetch_open_days(portfolio, today, settled_since=today - RECENT_DAYS * ONE_DAY):
        return _desk_view(portfolio, today, now, paused)


def _desk_view(portfolio: Portfolio, today: date, now: datetime, paused: Collection[str]) -> DeskView:
    board = Noticeboard(portfolio)
    with suppress(OSError, RvppError):  # The look at the store says what is wrong with it.
        board = read_notices(portfolio, today)
    snapshot = {day: take_snapshot(portfolio, day, now, board) for day in (today, today + ONE_DAY)}
    markets = portfolio.markets
    gates = {
        day: [verdict(portfolio, day, m, now, paused=m in paused, snapshot=snapshot[day]) for m in markets]
        for day in snapshot
    }
    errors = [error for day in snapshot for error in snapshot[day].errors]
    oversold = {}
    buy_backs: dict[tuple[date, Market], float] = {}
    for day in gates:
        try:
            if mwh := oversold_mwh(day, snapshot[day]):
                outdated = [gate.market for gate in gates[day] if gate.standing and gate.standing.is_outdated]
                bid_mwh = snapshot[day].gatherer.account(day).buy_backs_mwh(outdated)
                buy_backs |= {(day, market): own_mwh for market, own_mwh in bid_mwh.items()}
                if (left_mwh := round(mwh - sum(bid_mwh.values()), 1)) >= LEAST_MWH:
                    oversold[day] = left_mwh
        except (OSError, RvppError) as error:
            if snapshot[day].records or not snapshot[day].errors:  # Else the whole store's fault is told already.
                errors.append(f"Whether {day} is oversold cannot be checked: {error}")
    return DeskView(
        portfolio=portfolio.name,
        day=today + ONE_DAY,
        gates=gates[today + ONE_DAY],
        today=gates[today],
        errors=list(dict.fromkeys(errors)),
        notices=board.not_over(now),
        notice_faults=list(dict.fromkeys(fault for day in snapshot for fault in snapshot[day].notice_faults)),
        oversold_mwh=oversold,
        seen_at=now,
        lean=_lean(portfolio, today),
        undelivered_alerts=snapshot[today].undelivered_alerts,
        switched_off=switched_off(portfolio, paused),
        zone=portfolio.zone,
        buy_backs_mwh=buy_backs,
    )


def switched_off(portfolio: Portfolio, paused: Collection[str]) -> list[str]:
    auctions = [market.label for market in portfolio.markets if market in paused]
    return [*auctions, *(name for name in paused if name not in list(Market))]


def _lean(portfolio: Portfolio, today: date) -> Balance | None:
    with suppress(OSError, RvppError):
        balance = recent_balance(Store(portfolio.address("store")), today)
        return balance if abs(balance.net_share or 0) > portfolio.alerts.max_net_imbalance else None
    return None
