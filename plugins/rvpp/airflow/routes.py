"""The pages' addresses. Plugin routes are anonymous by default, so the whole app demands a login."""

from datetime import date
from typing import Annotated
from urllib.parse import quote

from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag, requires_authenticated
from airflow.models.dagrun import DagRun
from airflow.utils.session import create_session
from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from sqlalchemy import select

from rvpp.airflow import config
from rvpp.airflow.delivery import day_of
from rvpp.airflow.naming import dag_id, split_dag_id
from rvpp.airflow.switches import switched_on
from rvpp.errors import RvppError
from rvpp.market.auctions import STAGES, Market
from rvpp.pipeline import clock
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio
from rvpp.report import pages
from rvpp.report.views.day import day_view, run_of_dag_run, stored_file
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view

_HEADERS = {
    # Plotly writes inline styles. Scripts come from here alone: the frame shares Airflow's login cookie.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

app = FastAPI(dependencies=[Depends(requires_authenticated())], openapi_url=None, docs_url=None, redoc_url=None)


def _may_read(name: str, stage: str, request: Request, user: GetUserDep) -> bool:
    try:
        requires_access_dag("GET", param_dag_id=dag_id(name, stage))(request, user)
    except HTTPException:
        return False
    return True


def _portfolio(name: str, request: Request, user: GetUserDep) -> Portfolio:
    """The right is checked first, so that a stranger cannot learn which portfolios exist."""
    if not _may_read(name, "morning", request, user):
        raise HTTPException(403, "You may not read this portfolio's DAG.")
    for portfolio in config.installed()[0]:
        if portfolio.name == name:
            return portfolio
    raise HTTPException(404, "There is no such portfolio, or its file is broken.")


Readable = Annotated[Portfolio, Depends(_portfolio)]


def _site(request: Request) -> pages.Site:
    return pages.Site(root=request.scope["root_path"], now=clock.now())


def _page(html: str, status: int = 200) -> HTMLResponse:
    return HTMLResponse(html, status, _HEADERS)


@app.exception_handler(RvppError)
@app.exception_handler(OSError)
def _unreadable(request: Request, error: Exception) -> Response:
    return _page(pages.notice(_site(request), "The store cannot be read", str(error)), 503)


@app.get("/")
def desk(request: Request, user: GetUserDep) -> Response:
    site, (portfolios, broken) = _site(request), config.installed()
    running, vanished = switched_on()
    views = [
        desk_view(portfolio, site.now, [m for m in Market if dag_id(portfolio.name, m.auction.stage) not in running])
        for portfolio in portfolios
        if _may_read(portfolio.name, "morning", request, user)
    ]
    for name in sorted(vanished - {one.name for one in portfolios} - {one.name for one in broken}):
        remedy = f"Restore it, or delete the DAG {dag_id(name, 'morning')} if that was meant."
        broken.append(Broken(name, f"This portfolio was bidding, and its file is gone. {remedy}"))
    shown = [
        one
        for one in broken
        if _may_read(one.name, "broken", request, user) or _may_read(one.name, "morning", request, user)
    ]
    return _page(
        pages.desk(site, views, shown, folder=None if portfolios or broken else str(config.portfolio_folder()))
    )


@app.get("/portfolios/{name}")
def history(portfolio: Readable, request: Request) -> Response:
    site = _site(request)
    return _page(pages.history(site, history_view(portfolio, site.now)))


@app.get("/portfolios/{name}/{day}")
def day_page(portfolio: Readable, day: date, request: Request, run: str | None = None) -> Response:
    site = _site(request)
    return _page(pages.day(site, day_view(portfolio.address("store"), portfolio.name, day, site.now, run)))


@app.get("/portfolios/{name}/{day}/{run}/{file}")
def download(portfolio: Readable, day: date, run: str, file: str) -> Response:
    if (content := stored_file(portfolio.address("store"), day, run, file)) is None:
        raise HTTPException(404, "The run has no such file.")
    attachment = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(file)}"}
    return Response(content, media_type="application/octet-stream", headers=_HEADERS | attachment)


@app.get("/runs/{dag}/{dag_run_id:path}")
def dag_run_tab(dag: str, dag_run_id: str, request: Request, user: GetUserDep) -> Response:
    site, ours = _site(request), split_dag_id(dag)
    if ours is None or ours[1] not in STAGES:
        text = f"Bids are made by the DAGs {', '.join(dag_id('…', stage) for stage in STAGES)}."
        return _page(pages.notice(site, "This run makes no bid", text))
    portfolio, market = _portfolio(ours[0], request, user), STAGES[ours[1]].market
    with create_session() as session:
        dag_run = session.scalar(select(DagRun).where(DagRun.dag_id == dag, DagRun.run_id == dag_run_id))
        if dag_run is None:
            raise HTTPException(404, "There is no such DAG run.")
        day = day_of((dag_run.conf or {}).get("day"), dag_run.logical_date, dag_run.run_after, market)
    if run := run_of_dag_run(portfolio.address("store"), day, market, dag_run_id):
        return RedirectResponse(site.day(portfolio.name, day, run))
    return _page(
        pages.notice(site, "No bid yet", f"This run has not fetched its inputs for {day}. Its task logs say why.")
    )


@app.get("/assets/{name}")
def asset(name: str) -> Response:
    if name not in pages.ASSETS:
        raise HTTPException(404)
    media_type = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(
        pages.asset(name), media_type=media_type, headers=_HEADERS | {"Cache-Control": "private, max-age=3600"}
    )
