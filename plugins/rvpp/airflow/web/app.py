"""The addresses. Plugin routes are anonymous by default, so the whole app demands a login."""

from datetime import date
from typing import Annotated
from urllib.parse import quote

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.models.dagrun import DagRun
from airflow.utils.session import create_session
from fastapi import Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import select

from rvpp.airflow.delivery import day_of
from rvpp.airflow.naming import PREFIX, dag_id, split_dag_id
from rvpp.airflow.web import actions, api, bills, desk, fleet, statements, trades
from rvpp.airflow.web.access import Readable, editing, may, portfolio_for
from rvpp.airflow.web.errors import handle_errors
from rvpp.airflow.web.replies import HEADERS, download, page, site_of
from rvpp.airflow.web.switches import switched_on
from rvpp.desk import notice_entry
from rvpp.market.auctions import STAGES
from rvpp.market.calendar import as_month, madrid_date
from rvpp.report import pages, rendering
from rvpp.report.views.day import day_of_the_desk, run_of_dag_run, stored_file
from rvpp.report.views.decision import decision_view
from rvpp.report.views.history import history_view

PageNumber = Annotated[int, Query(alias="page")]


def _signed_in(request: Request, user: GetUserDep) -> None:
    request.state.is_signed_in = True


app = FastAPI(dependencies=[Depends(_signed_in)], openapi_url=None, docs_url=None, redoc_url=None)
for module in (desk, fleet, statements, bills, trades, actions, api):
    app.include_router(module.router)
handle_errors(app)


@app.get("/portfolios/{name}")
def history(
    portfolio: Readable, request: Request, user: GetUserDep, month: fleet.Month = None, backfilled: bool = False
) -> Response:
    site = editing(site_of(request), portfolio, request, user)
    view = history_view(portfolio, site.now, as_month(month) if month else None, backfilled=backfilled)
    return page(pages.history(site, view))


@app.get("/portfolios/{name}/notices")
def notices_page(portfolio: Readable, request: Request, user: GetUserDep, page_number: PageNumber = 1) -> Response:
    site = editing(site_of(request), portfolio, request, user)
    board = notice_entry.listed(portfolio, madrid_date(site.now))
    ended = notice_entry.listed(portfolio).over(site.now)
    return page(
        pages.notices(site, portfolio, board.not_over(site.now), faults=board.faults, ended=ended, page=page_number)
    )


@app.get("/portfolios/{name}/{day}/decide")
def decision_page(portfolio: Readable, day: date, run: str, request: Request, user: GetUserDep) -> Response:
    """The answer goes from the browser to Airflow's own API, which checks the right and logs who gave it."""
    site = site_of(request)
    if (view := decision_view(portfolio, api.known_day(day), run, site.now)) is None:
        raise HTTPException(404, "That day has no such run.")
    stage = view.record.market.auction.stage
    address = None
    if view.record.dag_run_id and may("PUT", portfolio.name, request, user, stage, part=DagAccessEntity.HITL_DETAIL):
        dag_run = f"dags/{quote(dag_id(portfolio.name, stage))}/dagRuns/{quote(view.record.dag_run_id, safe='')}"
        address = (
            f"{request.scope['root_path'].removesuffix(PREFIX)}/api/v2/{dag_run}/taskInstances/approve/-1/hitlDetails"
        )
    return page(pages.decision(site, view, address))


@app.get("/portfolios/{name}/{day}")
def day_page(portfolio: Readable, day: date, request: Request, user: GetUserDep, run: str | None = None) -> Response:
    site, paused = editing(site_of(request), portfolio, request, user), desk.paused_dags(portfolio, switched_on()[0])
    return page(pages.day(site, day_of_the_desk(portfolio, api.known_day(day), site.now, run, paused)))


@app.get("/portfolios/{name}/{day}/{run}/{file}")
def bid_file(portfolio: Readable, day: date, run: str, file: str) -> Response:
    if (content := stored_file(portfolio.address("store"), day, run, file)) is None:
        raise HTTPException(404, "The run has no such file.")
    return download(content, file)


@app.get("/runs/{dag}/{dag_run_id:path}")
def dag_run_tab(dag: str, dag_run_id: str, request: Request, user: GetUserDep) -> Response:
    site, ours = site_of(request), split_dag_id(dag)
    if ours is None or ours[1] not in STAGES:
        text = f"Bids are made by the DAGs {', '.join(dag_id('…', stage) for stage in STAGES)}."
        return page(pages.notice(site, "This run makes no bid", text))
    portfolio, market = portfolio_for("GET", ours[0], request, user), STAGES[ours[1]].market
    with create_session() as session:
        dag_run = session.scalar(select(DagRun).where(DagRun.dag_id == dag, DagRun.run_id == dag_run_id))
        if dag_run is None:
            raise HTTPException(404, "There is no such DAG run.")
        day = day_of((dag_run.conf or {}).get("day"), dag_run.logical_date, dag_run.run_after, market)
    if run := run_of_dag_run(portfolio.address("store"), day, market, dag_run_id):
        return RedirectResponse(site.day(portfolio.name, day, run))
    text = f"This run has not fetched its inputs for {day}. Its task logs say why."
    return page(pages.notice(site, "No bid yet", text))


@app.get("/assets/{name}")
def asset(name: str) -> Response:
    if name not in rendering.ASSETS:
        raise HTTPException(404)
    media_type = "text/css" if name.endswith(".css") else "text/javascript"
    headers = HEADERS | {"Cache-Control": "private, max-age=3600"}
    return Response(rendering.asset(name), media_type=media_type, headers=headers)
