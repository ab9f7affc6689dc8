"""Which delivery day a DAG run is for, whether it is live, and which of our runs it has started."""

from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import Context

from rvpp import clock
from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.portfolio.schedule import Schedule

if TYPE_CHECKING:
    from rvpp.pipeline.run import Run

UPDATE_MINUTES = (14, 29, 44, 59)
"""Six minutes before each quarter-hour's last gate, a run updates the bid of the day that is being delivered."""
_UPDATE_LEAD = timedelta(minutes=31)
_AWARDS_FROM = Market.RESERVE.auction.gate
"""Before this, no reserve is awarded for tomorrow, so any run for balancing energy is for today."""


def day_of(asked: Any, logical_date: datetime | None, run_after: datetime, market: Market) -> date:
    """The day asked for, or else the one whose auction is held on the run's own day in Madrid."""
    try:
        return (
            date.fromisoformat(str(asked))
            if asked
            else _usual_day((logical_date or run_after).astimezone(MADRID), market)
        )
    except ValueError:
        raise BadInput(f"The parameter day is '{asked}'. Write it as YYYY-MM-DD.") from None


def first_run_time(schedule: Schedule, market: Market) -> time:
    """A minute later than the portfolio asks, where that minute belongs to today's updates."""
    start = schedule.window(market).start
    if market.auction.last_call and start.minute in UPDATE_MINUTES:
        return (datetime.combine(date.min, start) + timedelta(minutes=1)).time()
    return start


def _usual_day(clock: datetime, market: Market) -> date:
    if market.auction.last_call and clock.minute in UPDATE_MINUTES and not (clock.second or clock.microsecond):
        return (clock + _UPDATE_LEAD).date()
    is_for_today = market.auction.last_call and clock.time() < _AWARDS_FROM
    return clock.date() + ONE_DAY * (0 if is_for_today else market.auction.days_ahead)


def delivery_day(context: Context, market: Market = FIRST) -> date:
    run = context["dag_run"]
    return day_of(context["params"].get("day"), run.logical_date, run.run_after, market)


def is_live(context: Context, schedule: Schedule, market: Market) -> bool:
    """A scheduled run always means to publish. One started by hand does if the gate was open when it was asked for."""
    run = context["dag_run"]
    if run.run_type == "backfill":
        return False
    return run.run_type == "scheduled" or (run.start_date or clock.now()) < schedule.closes(
        delivery_day(context, market), market
    )


def open_run(context: Context) -> "Run":
    from rvpp.pipeline.run import Run

    started = context["ti"].xcom_pull(task_ids="fetch")
    return Run.open(started["store"], started["run"])
