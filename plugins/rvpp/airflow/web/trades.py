"""The book of trades: its page, its JSON, and the forms that book and cancel. They are guarded like any action."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, Request, Response

from rvpp.airflow.web import access
from rvpp.airflow.web.actions import is_yes, refusal
from rvpp.airflow.web.api import known_day
from rvpp.airflow.web.desk import looker, sweep
from rvpp.airflow.web.replies import json_reply, page, site_of
from rvpp.airflow.web.switches import switched_on
from rvpp.desk import trade_entry
from rvpp.desk.notice_entry import consequences
from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.trades import BookedTrade, NeedsConfirming
from rvpp.report import pages

router = APIRouter()


@router.get("/portfolios/{name}/trades")
def trades_page(portfolio: access.Readable, request: Request, user: GetUserDep, day: date | None = None) -> Response:
    """Its query may fill in the form, as an order's link does."""
    site = access.editing(site_of(request), portfolio, request, user)
    return page(_page(site, portfolio, _typed(request.query_params), day and known_day(day)))


@router.get("/api/portfolios/{name}/{day}/trades")
def trades_of_a_day(portfolio: access.Readable, day: date) -> Response:
    return json_reply(trade_entry.listed(portfolio, known_day(day), day).as_data())


@router.post("/actions/trade")
def add_trade(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    typed = _typed(form)
    try:
        trade, text = trade_entry.add(portfolio, typed, user.get_name(), is_confirmed=is_yes(form, "confirmed"))
    except BadInput as error:
        site = access.editing(site_of(request), portfolio, request, user)
        return page(_page(site, portfolio, typed, error=error), 409 if isinstance(error, NeedsConfirming) else 400)
    return _done(portfolio, trade, text, form, request, user)


@router.post("/actions/cancel_trade")
def cancel_trade(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    try:
        trade, text = trade_entry.cancel(portfolio, form.get("id", ""), user.get_name(), form.get("note", ""))
    except BadInput as error:
        return refusal(request, str(error), 400)
    return _done(portfolio, trade, text, form, request, user)


def _typed(fields: Mapping[str, str]) -> dict[str, str]:
    """Returns the fields that are filled in. The price may go by the name of its flag."""
    named = {"price_eur_mwh": fields.get("price", ""), **fields}
    return {name: named[name] for name in trade_entry.FIELDS if named.get(name)}


def _page(
    site: pages.Site,
    portfolio: Portfolio,
    typed: Mapping[str, str],
    day: date | None = None,
    error: BadInput | None = None,
) -> str:
    book = trade_entry.listed(portfolio, day or madrid_date(site.now) - ONE_DAY, day or date.max)
    return pages.trades(site, portfolio, book, typed, day=day, error=error)


def _done(
    portfolio: Portfolio, trade: BookedTrade, text: str, form: access.Form, request: Request, user: GetUserDep
) -> Response:
    """A program may report thousands of fills, so only the Desk's own form is told which bids are now outdated."""
    if "token" not in form:
        return json_reply({**dict(trade), "text": text})
    sweep.keep(looker(switched_on()[0])(portfolio))
    site = replace(site_of(request), token=access.form_token(user))
    return page(pages.done(site, portfolio.name, text, *consequences(portfolio, trade)))
