"""What the DAG files share: a DAG with a portfolio's id, Madrid's clock, retries and alerts."""

from datetime import date, datetime, time, timedelta
from typing import Any

from airflow.sdk import DAG, Context, CronTriggerTimetable, MultipleCronTriggerTimetable, Param, get_parsing_context
from airflow.sdk.exceptions import AirflowFailException

from rvpp.airflow import config, notify
from rvpp.airflow.delivery import UPDATE_MINUTES, delivery_day, first_run_time, is_live
from rvpp.airflow.naming import dag_id, split_dag_id
from rvpp.airflow.operators import bid_tasks
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import MADRID
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio

LIVE_PRIORITY = 1000
_EVE_MINUTES = (25, 55)
"""The first is five minutes after an intraday auction's result."""
_WATCH_MINUTE = 10
_LAST_LOOK = timedelta(minutes=3)
"""Before its gate, a bid is made again if the viable schedule came after it."""
_ANY_DAY = date(2026, 1, 15)
_RESULT_DAYS = (_ANY_DAY, date(2027, 1, 15))
"""Before and after the reserve award may come later. The watch looks at both times."""


def needed() -> tuple[list[Portfolio], list[Broken]]:
    """Airflow reads a DAG's file again for each of its tasks, and then one portfolio is enough."""
    running = split_dag_id(get_parsing_context().dag_id or "")
    if running is None or running[1] == "broken":
        return config.installed()
    return config.installed(only=running[0])


def bid_dags(market: Market) -> None:
    """One DAG for each portfolio that bids in this auction. Airflow limits the time per file, so each has its own."""
    for portfolio in needed()[0]:
        if market in portfolio.markets:
            times, defaults = bid_times(portfolio, market), guarded(portfolio, market)
            stage, description = market.auction.stage, f"The {market.label} bid"
            until_gate = portfolio.schedule.gate(_ANY_DAY, market) - portfolio.schedule.start(_ANY_DAY, market)
            with daily_dag(portfolio.name, stage, times, description, first_run_within=until_gate, **defaults):
                bid_tasks(portfolio, market)


def bid_times(portfolio: Portfolio, market: Market) -> list[time]:
    """A bid that may be updated is looked at again: tomorrow's twice an hour, and today's for every quarter-hour."""
    start = first_run_time(portfolio.schedule, market)
    if portfolio.is_made_again_for_the_viable_schedule(market):
        return list(dict.fromkeys([start, max(start, _clock(portfolio.schedule.gate(_ANY_DAY, market) - _LAST_LOOK))]))
    if not market.auction.last_call:
        return [start]
    of_tomorrow = [at for hour in range(24) for minute in _EVE_MINUTES if (at := time(hour, minute)) > start]
    return [start, *of_tomorrow, *(time(hour, minute) for hour in range(24) for minute in UPDATE_MINUTES)]


def watch_times(portfolio: Portfolio) -> list[time]:
    """Shortly before each gate, once each award should be out, and every hour while a bid is being updated."""
    schedule, markets = portfolio.schedule, portfolio.markets
    awarded = [one for one in markets if getattr(portfolio.awards, one, None) or portfolio.has_own_prices(one)]
    awarded += [FIRST] * bool(portfolio.awards.viable)
    results = [
        _clock(schedule.result_at(day, market) + timedelta(minutes=5)) for market in awarded for day in _RESULT_DAYS
    ]
    results += [_clock(schedule.receipt_due(_ANY_DAY, market)) for market in markets if portfolio.receipts.required]
    is_updated = any(market.auction.last_call for market in portfolio.markets)
    hourly = [time(hour, _WATCH_MINUTE) for hour in range(24) if is_updated]
    return sorted({*map(portfolio.schedule.alert_time, portfolio.markets), *results, *hourly})


def _clock(moment: datetime) -> time:
    return moment.astimezone(MADRID).time()


def daily_dag(
    portfolio: str,
    stage: str,
    times: list[time],
    description: str,
    *,
    first_run_within: timedelta | bool = False,
    **task_defaults: Any,
) -> DAG:
    """`first_run_within` is how late a DAG that has never run still makes its last tick. Airflow allows 2.4 hours."""
    minutes = dict.fromkeys(at.minute for at in times)
    crons = [f"{minute} {','.join(str(at.hour) for at in times if at.minute == minute)} * * *" for minute in minutes]
    timetable = (
        CronTriggerTimetable(crons[0], timezone=MADRID.key, run_immediately=first_run_within)
        if len(crons) == 1
        else MultipleCronTriggerTimetable(*crons, timezone=MADRID.key, run_immediately=first_run_within)
    )
    watches = stage in ("watch", "broken")
    day = Param(
        None, type=["null", "string"], format="date", description="The delivery day. Leave it empty for the usual one."
    )
    # The worker whose death loses a bid must not be the one that would have told of it.
    queue = config.watch_queue() if watches else config.live_queue()
    urgency = {} if stage == "settle" else {"queue": queue, "priority_weight": LIVE_PRIORITY}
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
        from rvpp.desk.alerts import Alert
        from rvpp.desk.watch import with_what_stands

        day = delivery_day(context, market or FIRST)
        text = failure_text(context)
        is_backfill = context["dag_run"].run_type == "backfill"
        if not is_backfill and (market is None or is_live(context, portfolio.schedule, market)):
            alert = Alert("failure", portfolio.name, text, day, market)
            notify.send(with_what_stands(alert, portfolio), portfolio, context)
        if market:
            from rvpp.pipeline.run import give_up

            give_up(portfolio, day, market, context["dag_run"].run_id, text)

    return {
        "retries": 2,
        "retry_delay": timedelta(seconds=10),
        "execution_timeout": timedelta(minutes=10 + portfolio.bidding.time_limit_s / 20),
        "on_failure_callback": alert_failure,
    }


def watchful(name: str, portfolio: Portfolio | None) -> dict[str, Any]:
    """Task defaults of a watch: it is tried again, and says so itself if it never got to look."""

    def alert_blindness(context: Context) -> None:
        from rvpp.desk.alerts import Alert

        if not isinstance(context.get("exception"), AirflowFailException):  # Raised once a person has been told.
            text = f"{failure_text(context)}\nNobody is watching the gate. Look at the Desk."
            notify.send(Alert("failure", name, text), portfolio, context)

    return {
        "retries": 3,
        "retry_delay": timedelta(seconds=10),
        "execution_timeout": timedelta(minutes=2),
        "on_failure_callback": alert_blindness,
    }


def failure_text(context: Context) -> str:
    return f"The task '{context['ti'].task_id}' failed: {context.get('exception') or 'its process was lost'}"
