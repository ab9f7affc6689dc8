"""The continuous market's DAG: one task for each round."""

from datetime import timedelta
from itertools import groupby
from typing import Any

from airflow.sdk import DAG, BaseOperator, Context, CronTriggerTimetable
from airflow.sdk.exceptions import AirflowSkipException

from rvpp import clock
from rvpp.airflow import config, hooks, notify
from rvpp.airflow.factory import LIVE_PRIORITY, failure_text
from rvpp.airflow.naming import dag_id
from rvpp.market.calendar import madrid_date
from rvpp.market.continuous import CONTINUOUS, ROUND
from rvpp.portfolio.model import Portfolio

_TICKS = "1-59/15 * * * *"
"""A minute after the last list has expired, so that its last fills can be in."""


class ProposeOrders(BaseOperator):
    """Publishes the orders as of now, whichever tick started it."""

    def __init__(self, *, portfolio: Portfolio, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.portfolio = portfolio

    def execute(self, context: Context) -> None:
        from rvpp.desk.orders import order_list
        from rvpp.pipeline.rounds import publish_orders

        if context["dag_run"].run_type == "backfill":
            raise AirflowSkipException("A past round cannot be traded. `rvpp backtest` plays past rounds.")
        listed = order_list(self.portfolio, clock.now(), hooks.token)
        outbox = publish_orders(self.portfolio, listed)
        self.log.info("%d orders are in %s.", len(listed.orders), outbox)
        for omission in listed.withheld:
            self.log.info("%s", omission.text)
        for (kind, day), warnings in groupby(listed.warnings, lambda warning: (warning.kind, warning.day)):
            notify.once(self.portfolio, kind, day, [warning.text for warning in warnings], context)


def rounds_dag(portfolio: Portfolio) -> DAG:
    def alert_failure(context: Context) -> None:
        text = f"{failure_text(context)}\nNo new orders go out until this is mended."
        notify.once(portfolio, "failure", madrid_date(clock.now()), [text], context)

    with DAG(
        dag_id(portfolio.name, CONTINUOUS),
        description="Orders for the continuous market",
        schedule=CronTriggerTimetable(_TICKS, timezone="UTC"),
        catchup=False,
        max_active_runs=1,
        dagrun_timeout=ROUND,
        is_paused_upon_creation=True,
        tags=["rvpp", portfolio.name],
    ) as dag:
        ProposeOrders(
            task_id="orders",
            portfolio=portfolio,
            owner="rvpp",
            queue=config.live_queue(),
            weight_rule="absolute",
            priority_weight=LIVE_PRIORITY // 2,  # An auction's gate does not come again, and a round does.
            retries=1,
            retry_delay=timedelta(seconds=10),
            execution_timeout=timedelta(minutes=5),
            on_failure_callback=alert_failure,
        )
    return dag
