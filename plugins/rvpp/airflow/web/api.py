"""JSON for other programs, with Airflow's token and rights. docs/api.md is the reference."""

from datetime import date

from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, BackgroundTasks, HTTPException, Request, Response

from rvpp import clock
from rvpp.airflow import config, hooks
from rvpp.airflow.web import access
from rvpp.airflow.web.desk import latest_views, paused_dags
from rvpp.airflow.web.replies import json_reply
from rvpp.airflow.web.switches import switched_on
from rvpp.desk.explain import NotSettled, explain
from rvpp.desk.gates import verdict
from rvpp.desk.orders import order_list
from rvpp.desk.snapshot import take_snapshot
from rvpp.errors import BadInput
from rvpp.market.auctions import FIRST, Market
from rvpp.market.calendar import ONE_DAY, as_day, madrid_date
from rvpp.report.views.data import Data, bid_data, gate_data, schedule_data, undelivered_alerts_data
from rvpp.report.views.orders import of_day, orders_data
from rvpp.report.views.position import position_data

router = APIRouter(prefix="/api")


@router.get("/")
@router.get("/gates")
def all_gates(request: Request, user: GetUserDep, afterwards: BackgroundTasks) -> Response:
    """Today's and tomorrow's, as on the Desk."""
    portfolios, broken = config.installed()
    readable = access.allowed("GET", portfolios, request, user)
    views = latest_views(readable, switched_on()[0], afterwards)
    gates = [gate_data(one.portfolio, gate) | {"as_of": one.seen_at} for one in views for gate in one.today + one.gates]
    unseen = sorted({portfolio.name for portfolio in readable} - {view.portfolio for view in views})
    undelivered_alerts = [
        alert for view in views for alert in undelivered_alerts_data(view.portfolio, view.undelivered_alerts)
    ]
    shown = [one for one in broken if access.may("GET", one.name, request, user)]
    return _json(
        {
            "gates": gates,
            "untold": undelivered_alerts,
            "unseen": unseen,
            "broken": {one.name: one.error for one in shown},
        }
    )


@router.get("/portfolios/{name}/gates")
def gates(portfolio: access.Readable, day: date | None = None) -> Response:
    now, paused = clock.now(), paused_dags(portfolio, switched_on()[0])
    found = [
        gate_data(portfolio.name, verdict(portfolio, one, market, now, paused=market in paused, snapshot=snapshot))
        for one in ([known_day(day)] if day else [madrid_date(now), madrid_date(now) + ONE_DAY])
        for snapshot in [take_snapshot(portfolio, one, now)]
        for market in portfolio.markets
    ]
    return _json({"gates": found})


@router.get("/portfolios/{name}/orders")
def orders(portfolio: access.Readable, day: date | None = None) -> Response:
    """Proposes them as of now, and publishes nothing."""
    if not portfolio.continuous.enabled:
        raise HTTPException(404, "This portfolio does not set continuous.enabled.")
    return _json(orders_data(of_day(order_list(portfolio, clock.now(), hooks.token), day)))


@router.get("/portfolios/{name}/{day}/schedule")
def schedule(portfolio: access.Readable, day: date) -> Response:
    return _json(schedule_data(portfolio, known_day(day), clock.now(), hooks.token))


@router.get("/portfolios/{name}/{day}/position")
def position(portfolio: access.Readable, day: date) -> Response:
    return _json(position_data(portfolio, known_day(day), clock.now(), hooks.token))


@router.get("/portfolios/{name}/{day}/explain")
def explanation(portfolio: access.Readable, day: date) -> Response:
    try:
        return json_reply(explain(portfolio, known_day(day)))
    except NotSettled as error:
        raise HTTPException(404, str(error)) from None


@router.get("/portfolios/{name}/{day}/bid")
def bid(portfolio: access.Readable, day: date, market: Market = FIRST) -> Response:
    return _json(bid_data(portfolio, known_day(day), market))


def known_day(day: date) -> date:
    try:
        return as_day(day)
    except BadInput as error:
        raise HTTPException(422, str(error)) from None


def _json(data: Data | None) -> Response:
    if data is None:
        raise HTTPException(404, "No such bid is published.")
    return json_reply(data)
