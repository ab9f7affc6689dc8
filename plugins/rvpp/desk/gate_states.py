"""A gate's two states: what stands at the market, and what is under way. The verdict is made of both."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from rvpp.desk.statuses import Status
from rvpp.market.auctions import Market
from rvpp.store.receipts import Delivery
from rvpp.store.record import Record
from rvpp.store.undelivered_alerts import UndeliveredAlert

_NEEDS_A_PERSON: dict[Status, str] = {
    "failed": "has failed",
    "damaged": "cannot be checked",
    "needs approval": "is waiting for approval",
    "rejected": "was rejected",
    "paused": "will not be made",
    "outdated": "is outdated",
    "withdrawn": "leaves out an earlier offer",
}


@dataclass(frozen=True)
class Standing:
    """The last revision that was published, and what has become of it."""

    status: Status
    revision: int | None = None
    """None if it is no longer whole in the outbox."""
    record: Record | None = None
    receipt: Delivery | None = None
    note: str | None = None
    is_outdated: bool = False


@dataclass(frozen=True)
class UnderWay:
    """A run that is newer than what stands, and has not published."""

    status: Literal["running", "needs approval", "outdated", "rejected", "failed"]
    """An `outdated` run waits for approval of a bid that can no longer go out as it is."""
    record: Record
    note: str
    default: Literal["approve", "reject"] | None = None
    """What silence does to it, while it waits for approval."""


@dataclass(frozen=True)
class Verdict:
    """All that the Desk, the watch and `rvpp check --gates` say of one gate."""

    day: date
    market: Market
    starts_at: datetime
    gate: datetime
    status: Status
    """One word for both states."""
    standing: Standing | None = None
    under_way: UnderWay | None = None
    record: Record | None = None
    """The run that the status is about."""
    obstacle: str | None = None
    """Why no bid will be made, where no run is to blame."""
    overdue: str | None = None
    """Why the watch must alert: no sound bid is out by its time, or one was out and is no longer whole."""
    errors: tuple[str, ...] = ()
    """What cannot be read in the store."""
    is_open: bool = False
    """A bid, or an update of it, can still go out."""
    can_bid: bool = False
    """A run that starts now has all that it must start from."""
    is_paused: bool = False
    """A notice pauses all that the auction trades."""
    is_switched_off: bool = False
    undelivered_alerts: tuple[UndeliveredAlert, ...] = ()
    """The alerts about this gate that reached nobody, and whose cause is not mended."""

    @property
    def revision(self) -> int | None:
        return self.standing.revision if self.standing else None

    @property
    def receipt(self) -> Delivery | None:
        return self.standing.receipt if self.standing else None

    @property
    def note(self) -> str | None:
        """Returns both states in words."""
        notes = [state.note for state in (self.standing, self.under_way) if state]
        return sentences(*notes, self.obstacle) or None

    @property
    def alarm(self) -> str | None:
        """Returns why a person must act. Unlike `overdue`, it does not wait for the watch's time."""
        if self.overdue or not self.is_open:
            return self.overdue
        bid = f"The {self.market.label} bid for {self.day}"
        if self.status in _NEEDS_A_PERSON:
            guards = self.under_way.record.guards if self.under_way else ()
            return sentences(f"{bid} {_NEEDS_A_PERSON[self.status]}.", self.note, *guards, *self.errors[:1])
        if self.undelivered_alerts:
            return f"{bid} raised an alert, and nobody was told. {self.undelivered_alerts[0].text}"
        return None

    @property
    def what_stands(self) -> str:
        """Returns a sentence or two for an alert about a run, which must not be taken for the state of the gate."""
        if self.standing is None:
            return "No bid is out for this gate."
        if self.standing.revision is None or self.standing.status == "rejected":
            return self.standing.note or ""
        return sentences(f"Revision {self.standing.revision} is out.", self.standing.note)

    @property
    def why_bid_again(self) -> str:
        """Returns what a new notice means for this gate, whose status is `outdated`."""
        bid = f"The {self.market.label} bid for {self.day}"
        if self.is_paused:
            return f"{bid} is out. Under the pause no new bid is made, so cancel it at the operator."
        if self.revision:
            return f"{bid} is out, and its gate is open."
        return f"{bid} waits for approval, and can no longer go out as it is."

    def as_data(self) -> dict[str, object]:
        """Returns what other programs are told of both states."""
        data: dict[str, object] = {
            key: getattr(self, key) for key in ("status", "revision", "receipt", "note", "alarm")
        }
        for key, state in (("standing", self.standing), ("under_way", self.under_way)):
            data[key] = state and {"status": state.status, "run": state.record and state.record.run, "note": state.note}
        return data


def sentences(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)
