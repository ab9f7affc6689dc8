"""Which delivery day a DAG run is for, and whether it is live."""

from datetime import date, datetime
from typing import Any

from airflow.sdk import Context

from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.pipeline import clock
from rvpp.portfolio.settings import Schedule

UPDATES_TURN_AT = Market.RESERVE.auction.gate
"""Before this, no reserve is awarded for tomorrow, so a run for balancing energy updates today's bid."""


def day_of(asked: Any, logical_date: datetime | None, run_after: datetime, market: Market) -> date:
    """The day asked for, or else the one whose auction is held on the run's own day in Madrid."""
    try:
        clock = (logical_date or run_after).astimezone(MADRID)
        is_update = market.auction.last_call and clock.time() < UPDATES_TURN_AT
        usual = clock.date() + ONE_DAY * (0 if is_update else market.auction.days_ahead)
        return date.fromisoformat(str(asked)) if asked else usual
    except ValueError:
        raise BadInput(f"The parameter day is '{asked}'. Write it as YYYY-MM-DD.") from None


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
