"""What a person needs in order to approve or reject one bid."""

from dataclasses import dataclass
from datetime import date, datetime

from rvpp.desk.gate_states import Verdict
from rvpp.desk.gates import verdict
from rvpp.desk.revisions import what_changed
from rvpp.desk.snapshot import take_snapshot
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Record
from rvpp.store.runs import Store


@dataclass(frozen=True)
class DecisionView:
    record: Record
    gate: Verdict
    changes: list[str]
    """A heading, and then one line for each change."""

    @property
    def is_open(self) -> bool:
        """Says whether this run is the one that the gate waits for."""
        under_way = self.gate.under_way
        return (
            under_way is not None and under_way.status == "needs approval" and under_way.record.run == self.record.run
        )


def decision_view(portfolio: Portfolio, day: date, run: str, now: datetime) -> DecisionView | None:
    snapshot = take_snapshot(portfolio, day, now)
    if (record := next((record for record in snapshot.records if record.run == run), None)) is None:
        return None
    changes = what_changed(Store(portfolio.address("store")), record) if record.state == "needs_approval" else []
    return DecisionView(record, verdict(portfolio, day, record.market, now, snapshot=snapshot), changes)
