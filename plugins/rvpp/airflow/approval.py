"""The task that asks a person to approve a bid. A gate has one open request: a newer run's bid closes an older one."""

import re
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from rvpp import clock
from rvpp.airflow import notify
from rvpp.airflow.delivery import open_run
from rvpp.airflow.links import DayLink, day_address
from rvpp.market.calendar import madrid_text

if TYPE_CHECKING:
    from rvpp.pipeline.run import Run


class Approve(HITLOperator):
    """Passes at once, unless a guard rail or the settings ask for a person."""

    operator_extra_links = (DayLink(),)

    def execute(self, context: Context) -> None:
        if context["ti"].xcom_pull(task_ids="validate") == "validated":
            return  # The usual case, which need not load the pipeline. Publishing checks the record itself.
        run = open_run(context)
        run.give_way()
        if run.record.state == "needs_approval":
            self._ask(run, context)
        _stop_unless_approved(run)

    def execute_complete(self, context: Context, event: dict[str, Any]) -> None:
        answer = super().execute_complete(context, event)
        run = open_run(context)
        if person := answer["responded_by_user"]:
            run.decide(approved=answer["chosen_options"] == ["Approve"], by=person["name"])
            _tell_of_a_late_answer(run, person["name"], context)
        else:
            run.decide_by_default()
        _stop_unless_approved(run)

    def _ask(self, run: "Run", context: Context) -> None:
        """Leaves the task waiting for the answer, unless the cut-off has passed."""
        from rvpp.desk import alerts
        from rvpp.desk.revisions import what_changed

        record = run.record
        cutoff = record.cutoff or record.gate - timedelta(minutes=run.portfolio.approval.cutoff_minutes)
        default = run.default_answer()
        reason = "" if default == run.portfolio.approval.default else ", since the same steps were rejected before"
        lines = [
            *alerts.summary_lines(record),
            *what_changed(run.store, record),
            f"With no answer by {madrid_text(cutoff)}, the default is to {default}{reason}.",
        ]
        link = day_address(record.portfolio, record.day, record.run)
        alert = alerts.about(record, "approval", "\n".join([*lines, f"The bid: {link}"]))
        notify.send(alert, run.portfolio, context)
        if clock.now() >= cutoff:
            run.decide_by_default()
            return
        self.subject = f"Publish the {record.market.label} bid of {record.portfolio} for {record.day}?"
        self.body = f"[Open the bid]({link})\n\n" + "\n".join(map(_list_item, alert.text.splitlines()[:-1]))
        self.defaults = [default.title()]
        self.response_timeout = cutoff - clock.now()
        super().execute(context)


def _list_item(line: str) -> str:
    """Returns Markdown that wraps on a phone, and in which a name stays text."""
    return "- " + re.sub(r"([\\`*_\[\]<>&#|~!@:]|(?<=www)\.)", r"\\\1", line.strip())


def _tell_of_a_late_answer(run: "Run", name: str, context: Context) -> None:
    """A task cannot take another task's question off Airflow's list, so a closed request may still be answered."""
    from rvpp.desk import alerts
    from rvpp.desk.gates import verdict

    if run.record.state == "validated" or run.newer_bid() is None:
        return
    gate = verdict(run.portfolio, run.record.day, run.record.market, clock.now())
    lines = [f"{name} answered a request that a newer run had closed, so that answer published nothing."]
    lines.append(gate.what_stands)
    if gate.under_way and gate.under_way.default:
        link = day_address(run.record.portfolio, gate.day, gate.under_way.record.run)
        lines.append(f"The newer bid still waits, and the default is to {gate.under_way.default}: {link}")
    notify.send(alerts.about(run.record, "approval", "\n".join(lines)), run.portfolio, context)


def _stop_unless_approved(run: "Run") -> None:
    """A rejection fails the task, so that it shows red and the desk is told. A closed request is nobody's fault."""
    record = run.record
    if record.state == "superseded" or (record.state == "rejected" and run.newer_bid()):
        raise AirflowSkipException("A newer run has taken this one's place.")
    if record.state == "rejected":
        raise AirflowFailException(f"{record.decision} This bid was not published.")
