"""The Desk, and the look at every portfolio that it shares with the API."""

from collections.abc import Callable
from dataclasses import replace

from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, BackgroundTasks, Request, Response

from rvpp import clock
from rvpp.airflow import config
from rvpp.airflow.naming import dag_id, other_stages
from rvpp.airflow.web import access
from rvpp.airflow.web.replies import page as html_page
from rvpp.airflow.web.replies import site_of
from rvpp.airflow.web.switches import switched_on
from rvpp.portfolio.model import Portfolio
from rvpp.report import pages
from rvpp.report.views.desk import DeskView, desk_view
from rvpp.report.views.sweep import Sweep

router, sweep = APIRouter(), Sweep[DeskView]()


def paused_dags(portfolio: Portfolio, running: set[str]) -> list[str]:
    """Returns the portfolio's DAGs that will not run: each by its market, or else by the end of its id."""
    stages: dict[str, str] = {market: market.auction.stage for market in portfolio.markets}
    stages |= {stage: stage for stage in other_stages(portfolio)}
    return [name for name, stage in stages.items() if dag_id(portfolio.name, stage) not in running]


def looker(running: set[str]) -> Callable[[Portfolio], DeskView]:
    return lambda portfolio: desk_view(portfolio, clock.now(), paused_dags(portfolio, running))


def latest_views(portfolios: list[Portfolio], running: set[str], afterwards: BackgroundTasks) -> list[DeskView]:
    """The next round starts once the reply is out, so that it does not slow that down."""
    afterwards.add_task(sweep.start, portfolios, looker(running))
    return sweep.views(portfolios, looker(running))


@router.get("/")
def desk(request: Request, user: GetUserDep, afterwards: BackgroundTasks, page: int = 1) -> Response:
    (portfolios, broken), (running, vanished) = config.installed(), switched_on()
    readable = access.allowed("GET", portfolios, request, user)
    editable = {portfolio.name for portfolio in access.allowed("PUT", readable, request, user)}
    site = replace(site_of(request), editable=editable, token=access.form_token(user))
    shown = access.out_of_order(portfolios, broken, vanished, request, user)
    views = latest_views(readable, running, afterwards)
    folder = None if portfolios or broken or vanished else str(config.portfolio_folder())
    return html_page(pages.desk(site, views, shown, folder, page, unseen=len(readable) - len(views)))
