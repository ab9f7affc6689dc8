"""Bills: an owner's page, the workbooks, their JSON, and the form that closes a month."""

from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from rvpp.airflow.web import access
from rvpp.airflow.web.actions import refusal
from rvpp.airflow.web.replies import download, in_a_file_name, json_reply, page, site_of
from rvpp.desk.bills import Bill, CannotClose, DeskMonth, bill_of, close_month, desk_month
from rvpp.desk.recore import recore_year
from rvpp.errors import BadInput
from rvpp.market.calendar import MONTH_PATTERN, as_month
from rvpp.report import pages
from rvpp.report.bill import desks_workbook, owners_workbook
from rvpp.report.views.bills import bill_data, desk_month_data

router = APIRouter()


def _asked_for(
    portfolio: access.Readable,
    month: Annotated[str, Query(pattern=MONTH_PATTERN)],
    owner: str | None = None,
    backfilled: bool = False,
) -> Bill | DeskMonth:
    try:
        if owner:
            return bill_of(portfolio, as_month(month), owner, backfilled=backfilled)
        return desk_month(portfolio, as_month(month), backfilled=backfilled)
    except BadInput as error:
        raise HTTPException(422, str(error)) from None


AskedFor = Annotated[Bill | DeskMonth, Depends(_asked_for)]


@router.get("/portfolios/{name}/bill")
def bill_page(bill: AskedFor, request: Request) -> Response:
    if isinstance(bill, DeskMonth):
        raise HTTPException(422, "Name the owner. The whole month is on History.")
    return page(pages.bill(site_of(request), bill))


@router.get("/portfolios/{name}/bill.xlsx")
def bill_file(portfolio: access.Readable, bill: AskedFor) -> Response:
    if isinstance(bill, DeskMonth):
        return download(desks_workbook(bill), f"{portfolio.name}-bills-{bill.month:%Y-%m}.xlsx")
    return download(
        owners_workbook(portfolio, bill), f"{portfolio.name}-{in_a_file_name(bill.owner)}-{bill.month:%Y-%m}.xlsx"
    )


@router.get("/api/portfolios/{name}/bill")
def bill_as_json(bill: AskedFor) -> Response:
    return json_reply(desk_month_data(bill) if isinstance(bill, DeskMonth) else bill_data(bill))


@router.get("/api/portfolios/{name}/recore")
def recore(portfolio: access.Readable, year: Annotated[int, Query(ge=2000, le=2099)]) -> Response:
    try:
        return json_reply(recore_year(portfolio, year))
    except BadInput as error:
        raise HTTPException(422, str(error)) from None


@router.post("/actions/close")
def close(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    try:
        bills = close_month(portfolio, as_month(form.get("month", "")), form.get("owner") or None, user.get_name())
    except BadInput as error:
        return refusal(request, str(error), 409 if isinstance(error, CannotClose) else 400)
    if "token" not in form:
        return json_reply({"bills": [bill_data(bill) for bill in bills]})
    due_eur = sum(bill.due_eur for bill in bills)
    text = f"{form['month']} is closed. Its bills come to {due_eur:,.2f} EUR."
    return page(pages.done(site_of(request), portfolio.name, text))
