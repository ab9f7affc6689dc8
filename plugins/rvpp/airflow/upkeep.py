"""The tasks around a bid: settling it, watching for it, and reporting a portfolio file that is broken."""

from datetime import timedelta
from typing import Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException

from rvpp.airflow import hooks, notify
from rvpp.airflow.delivery import delivery_day
from rvpp.market.calendar import ONE_DAY
from rvpp.pipeline import clock
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.settings import Alerts

_REVISABLE_DAYS = 45
_STALE_TICK = timedelta(hours=1)


class Settle(BaseOperator):
    """Settles yesterday, and any of the last weeks' days whose measurements are new or revised."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.pipeline.settling import settle_days

        asked = bool(context["params"].get("day"))
        last = delivery_day(context) - (0 if asked else 2) * ONE_DAY
        first = last if asked or context["dag_run"].run_type == "backfill" else last - _REVISABLE_DAYS * ONE_DAY
        reports = settle_days(self.portfolio, first, last, hooks.token)
        for report in reports:
            self.log.info("%s: %s", report.day, report.outcome)
        if failed := [f"{report.day} {report.outcome}" for report in reports if report.failed]:
            raise AirflowFailException("\n".join(failed))


class Watch(BaseOperator):
    """Looks in the outbox shortly before each gate. In a DAG of its own, it also notices a bid that never started."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.pipeline.alerts import overdue

        now, schedule = clock.now(), self.portfolio.schedule
        # A gate that closed long ago has had its own alert.
        alerts = [
            a
            for a in overdue(self.portfolio, now)
            if a.day and a.market and now < schedule.gate(a.day, a.market) + _STALE_TICK
        ]
        for alert in alerts:
            notify.send(alert, self.portfolio.alerts, context)
        if alerts:
            raise AirflowFailException("\n".join(alert.text for alert in alerts))


class ReportBroken(BaseOperator):
    def __init__(self, *, broken: Broken, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.broken = broken

    def execute(self, context: Context) -> None:
        from rvpp.pipeline.alerts import Alert

        text = f"{self.broken.error}\nNo bid is made until the file is mended."
        notify.send(Alert("broken_portfolio", self.broken.name, text), Alerts(), context)
        raise AirflowFailException(text)
