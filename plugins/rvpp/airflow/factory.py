"""What the DAG files share: a DAG with a portfolio's id, Madrid's clock, retries and alerts."""

from datetime import time, timedelta
from typing import Any

from airflow.sdk import DAG, Context, CronTriggerTimetable, MultipleCronTriggerTimetable, Param

from rvpp.airflow import config, notify
from rvpp.airflow.delivery import delivery_day, is_live
from rvpp.airflow.naming import Stage, dag_id
from rvpp.market.calendar import MADRID, Market
from rvpp.portfolio.model import Portfolio

LIVE_PRIORITY = 1000


def daily_dag(portfolio: str, stage: Stage, times: list[time], description: str, **task_defaults: Any) -> DAG:
    crons = [f"{at.minute} {at.hour} * * *" for at in times]
    timetable = (
        CronTriggerTimetable(crons[0], timezone=MADRID.key)
        if len(crons) == 1
        else MultipleCronTriggerTimetable(*crons, timezone=MADRID.key)
    )
    watches = stage in ("watch", "broken")
    day = Param(
        None, type=["null", "string"], format="date", description="The delivery day. Leave it empty for the usual one."
    )
    urgency = {} if stage == "settle" else {"queue": config.live_queue(), "priority_weight": LIVE_PRIORITY}
    return DAG(
        dag_id(portfolio, stage),
        description=description,
        schedule=timetable,
        catchup=False,
        tags=["rvpp", portfolio],
        params={} if watches else {"day": day},
        # A watchman that must first be switched on would miss the DAG that nobody switched on.
        is_paused_upon_creation=False if watches else None,
        default_args={"owner": "rvpp", "weight_rule": "absolute", **urgency, **task_defaults},
    )


def guarded(portfolio: Portfolio, market: Market | None) -> dict[str, Any]:
    """Task defaults: quick retries, and an alert when the last one fails."""

    def alert_failure(context: Context) -> None:
        from rvpp.pipeline.alerts import Alert

        if context["dag_run"].run_type != "backfill" and (
            market is None or is_live(context, portfolio.schedule, market)
        ):
            cause = context.get("exception") or "its process was lost"
            text = f"The task '{context['ti'].task_id}' failed: {cause}"
            notify.send(
                Alert("failure", portfolio.name, text, delivery_day(context), market), portfolio.alerts, context
            )

    return {
        "retries": 2,
        "retry_delay": timedelta(seconds=10),
        "execution_timeout": timedelta(minutes=10 + portfolio.bidding.time_limit_s / 20),
        "on_failure_callback": alert_failure,
    }
