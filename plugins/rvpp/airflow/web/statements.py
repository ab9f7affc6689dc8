"""Statements to download, and a counterparty's table compared with them. Nothing here changes anything."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from rvpp.airflow.web.access import Readable, Upload
from rvpp.airflow.web.replies import download, in_a_file_name, json_reply, page, site_of
from rvpp.desk.statement import statement
from rvpp.errors import BadInput
from rvpp.market.calendar import as_day
from rvpp.report import pages
from rvpp.report.reconcile import Reconciled, reconcile
from rvpp.report.statement import render
from rvpp.tables.problems import TableRefused

router = APIRouter()
_ON_THE_FORM = {"decimal": "Choose the decimal mark above.", "day_first": "Choose the order of dates above."}
_IN_A_QUERY = {"decimal": "Give decimal=, or decimal=. in the query.", "day_first": "Give day_first=true or false."}


@router.get("/portfolios/{name}/statement.{kind}")
def statement_file(
    portfolio: Readable,
    kind: Literal["xlsx", "csv"],
    first: Annotated[str, Query(alias="from")],
    last: Annotated[str, Query(alias="to")],
    owner: str | None = None,
    backfilled: bool = False,
) -> Response:
    try:
        found = statement(portfolio, as_day(first), as_day(last), owner=owner, backfilled=backfilled)
    except BadInput as error:
        raise HTTPException(422, str(error)) from None
    whose = f"-{in_a_file_name(owner)}" if owner else ""
    return download(render(found, f".{kind}"), f"{portfolio.name}{whose}-{first}-{last}.{kind}")


def _reconciled(
    portfolio: Readable,
    table: Upload,
    file: Annotated[str, Query(max_length=200)] = "The table",
    first: Annotated[str | None, Query(alias="from")] = None,
    last: Annotated[str | None, Query(alias="to")] = None,
    owner: str | None = None,
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Reconciled | BadInput:
    try:
        span = {"first": as_day(first) if first else None, "last": as_day(last) if last else None}
        return reconcile(portfolio, table, file, **span, owner=owner, day_first=day_first, decimal=decimal)
    except BadInput as error:
        return error


Compared = Annotated[Reconciled | BadInput, Depends(_reconciled)]


@router.post("/portfolios/{name}/reconcile")
def reconciled_page(found: Compared, request: Request) -> Response:
    if isinstance(found, BadInput):
        text = found.with_advice(_ON_THE_FORM) if isinstance(found, TableRefused) else str(found)
        return page(pages.notice(site_of(request), "The table cannot be read", text), 422)
    return page(pages.reconciled(site_of(request), found))


@router.post("/api/portfolios/{name}/reconcile")
def reconciled_as_json(found: Compared) -> Response:
    if isinstance(found, BadInput):
        raise HTTPException(422, found.with_advice(_IN_A_QUERY) if isinstance(found, TableRefused) else str(found))
    return json_reply(found)
