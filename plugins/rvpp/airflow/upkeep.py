"""The tasks around a bid: settling it, watching for it, and reporting a portfolio file that is broken."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException

from rvpp import clock
from rvpp.airflow import hooks, notify
from rvpp.airflow.delivery import delivery_day
from rvpp.market.auctions import FIRST
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio

if TYPE_CHECKING:
    from rvpp.desk.alerts import Alert

_STALE_TICK = timedelta(hours=1)


class Settle(BaseOperator):
    """Settles yesterday, and any day of the last year whose inputs are new or revised."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.desk.settle import usual_first_day
        from rvpp.studies.baselines import settle_with_baselines

        asked = bool(context["params"].get("day"))
        last = delivery_day(context) - (0 if asked else 2) * ONE_DAY
        first = last if asked or context["dag_run"].run_type == "backfill" else usual_first_day(self.portfolio, last)
        reports = settle_with_baselines(self.portfolio, first, last, hooks.token)
        for report in reports:
            self.log.info("%s: %s", report.day, " ".join([report.outcome, *report.warnings]))
            if report.differences and context["dag_run"].run_type != "backfill":
                notify.about_awards(self.portfolio, report.day, report.differences, context)
        if stuck := [f"{report.day} {report.outcome}" for report in reports if report.needs_a_person]:
            from rvpp.desk.alerts import Alert

            if context["dag_run"].run_type != "backfill":
                notify.send(Alert("unsettled", self.portfolio.name, "\n".join(stuck)), self.portfolio, context)
        if failed := [f"{report.day} {report.outcome}" for report in reports if report.failed]:
            raise AirflowFailException("\n".join(failed))


class Fit(BaseOperator):
    """Fits the plants' models for the next day to be bid, hours before its gate."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.pipeline.fit_ahead import fit_ahead

        if context["dag_run"].run_type == "backfill":
            return
        day = self.portfolio.schedule.next_open_day(clock.now(), FIRST)
        self.log.info("Plants with a model for %s: %s", day, ", ".join(fit_ahead(self.portfolio, day, hooks.token)))


class Watch(BaseOperator):
    """Looks in the outbox shortly before each gate. In a DAG of its own, it also notices a bid that never started."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.desk.alerts import Alert
        from rvpp.desk.watch import watched

        now, portfolio = clock.now(), self.portfolio
        # A gate that closed long ago has had its own alert.
        verdicts = [
            one for one in watched(portfolio, now, is_patient=True) if one.is_open or now < one.gate + _STALE_TICK
        ]
        alerts = [Alert("no_bid", portfolio.name, one.overdue, one.day, one.market) for one in verdicts if one.overdue]
        try:
            _tell_and_fail(alerts, portfolio, context)
        finally:
            if portfolio.awards.model_dump(exclude_none=True) or any(map(portfolio.has_own_prices, portfolio.markets)):
                self._compare_awards({madrid_date(now), madrid_date(now) + ONE_DAY}, context)

    def _compare_awards(self, days: set[date], context: Context) -> None:
        from rvpp.desk.award_alerts import award_differences

        for day in sorted(days):
            if differences := award_differences(self.portfolio, day, clock.now(), hooks.token):
                notify.about_awards(self.portfolio, day, differences, context)


class ReportBroken(BaseOperator):
    def __init__(self, *, broken: Broken, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.broken = broken

    def execute(self, context: Context) -> None:
        from rvpp.desk.alerts import Alert

        text = f"{self.broken.error}\nNo bid is made until this is mended."
        _tell_and_fail([Alert("broken_portfolio", self.broken.name, text)], None, context)


def _tell_and_fail(alerts: list["Alert"], portfolio: Portfolio | None, context: Context) -> None:
    """The task shows red. It is tried again only if an alert did not get through."""
    text, told = "\n".join(alert.text for alert in alerts), [notify.send(alert, portfolio, context) for alert in alerts]
    if not all(told):
        raise ConnectionError(f"This alert could not be sent: {text}")
    if alerts:
        raise AirflowFailException(text)
