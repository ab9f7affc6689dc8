"""The fleet's page, and the same figures as JSON."""

import functools
from datetime import date
from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, BackgroundTasks, Depends, Query, Request, Response

from rvpp import clock
from rvpp.airflow import config
from rvpp.airflow.web import access
from rvpp.airflow.web.replies import json_reply, site_of
from rvpp.airflow.web.replies import page as html_page
from rvpp.airflow.web.switches import switched_on
from rvpp.market.calendar import MONTH_PATTERN, as_month
from rvpp.portfolio.model import Portfolio
from rvpp.report import pages
from rvpp.report.views.fleet import Data, FleetRow, broken_rows, fleet_data, fleet_row, usual_month
from rvpp.report.views.sweep import Sweep

router = APIRouter()
Month = Annotated[str | None, Query(pattern=MONTH_PATTERN)]


@functools.lru_cache(maxsize=4)
def _sweep(month: date, backfilled: bool) -> Sweep[FleetRow]:
    return Sweep()


def _fleet(
    request: Request, user: GetUserDep, afterwards: BackgroundTasks, month: Month = None, backfilled: bool = False
) -> Data:
    first = as_month(month) if month else usual_month(clock.now())
    installed, broken = config.installed()
    portfolios = access.allowed("GET", installed, request, user)
    sweep = _sweep(first, backfilled)

    def look(portfolio: Portfolio) -> FleetRow:
        return fleet_row(portfolio, clock.now(), first, backfilled=backfilled)

    afterwards.add_task(sweep.start, portfolios, look)
    rows = sweep.views(portfolios, look)
    unseen = sorted({portfolio.name for portfolio in portfolios} - {row.portfolio for row in rows})
    left_out = access.out_of_order(installed, broken, switched_on()[1], request, user)
    return fleet_data([*rows, *broken_rows(left_out, clock.now())], first) | {"unseen": unseen}


@router.get("/fleet")
def fleet(data: Annotated[Data, Depends(_fleet)], request: Request, page: int = 1) -> Response:
    return html_page(pages.fleet(site_of(request), data, page=page, unseen=len(data["unseen"])))


@router.get("/api/fleet")
def fleet_as_json(data: Annotated[Data, Depends(_fleet)]) -> Response:
    return json_reply(data)
