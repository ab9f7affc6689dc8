"""What the Desk's forms change. Each is a POST, needs the right to edit the portfolio's DAG, and proves its origin."""

import re
from dataclasses import replace

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, HTTPException, Request, Response

from rvpp import clock
from rvpp.airflow import outside
from rvpp.airflow.naming import dag_id, other_stages
from rvpp.airflow.web import access, switches
from rvpp.airflow.web.desk import looker, sweep
from rvpp.airflow.web.replies import YES, page, site_of
from rvpp.airflow.web.switches import switched_on
from rvpp.desk import notice_entry, receipts
from rvpp.desk.gates import verdict
from rvpp.desk.preview import likely_slips, preview
from rvpp.desk.watch import rejection_alert
from rvpp.errors import BadInput
from rvpp.market.auctions import Market
from rvpp.market.calendar import as_day, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.report import pages

router = APIRouter(prefix="/actions")


@router.post("/notice")
def add_notice(form: access.Form, request: Request, user: GetUserDep) -> Response:
    """The Desk's own form, known by its token, must have an implausible notice confirmed. A program need not."""
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    typed = {key: form.get(key, "") for key in ("kind", "unit", "from", "to", "value", "note")}
    site = access.editing(site_of(request), portfolio, request, user)
    try:
        notice = notice_entry.checked(portfolio, typed, user.get_name())
        may_be_a_slip = "token" in form and not is_yes(form, "confirmed") and likely_slips(portfolio, notice, site.now)
        is_edited = form.get("previewed", pages.fingerprint(typed)) != pages.fingerprint(typed)
        if is_yes(form, "preview") or may_be_a_slip or is_edited:
            effects = preview(portfolio, notice, site.now)
            shown = pages.notices(site, portfolio, _standing(portfolio), typed, preview=effects, is_edited=is_edited)
            return page(shown, 200 if is_yes(form, "preview") or is_edited else 409)
        notice, is_new = notice_entry.add(portfolio, typed, user.get_name())
    except BadInput as error:
        return page(pages.notices(site, portfolio, _standing(portfolio), typed, refusal=str(error)), 400)
    return _consequences(portfolio, notice_entry.added_text(notice, is_new=is_new), notice, request, user)


@router.post("/cancel")
def cancel_notice(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio, reason = access.portfolio_for("PUT", form.get("portfolio", ""), request, user), form.get("note", "")
    if "token" in form and not reason.strip():
        return refusal(request, "Give a reason for cancelling the notice.", 400)
    try:
        notice = notice_entry.cancel(portfolio, form.get("id", ""), user.get_name(), reason, void=is_yes(form, "void"))
    except BadInput as error:
        return refusal(request, str(error), 400)
    return _consequences(portfolio, notice_entry.cancelled_text(portfolio, notice), notice, request, user)


@router.post("/switch")
def switch_on(form: access.Form, request: Request, user: GetUserDep) -> Response:
    """One auction's DAG, or without a market all that the portfolio needs."""
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    chosen = form.get("market", "")
    stages = [market.auction.stage for market in portfolio.markets if chosen in ("", market)]
    if not chosen:
        stages += other_stages(portfolio)
    if not stages:
        return refusal(request, "The portfolio does not bid in that market.", 400)
    running = switched_on()[0]
    paused = [stage for stage in stages if dag_id(portfolio.name, stage) not in running]
    if not all(access.may("PUT", portfolio.name, request, user, stage) for stage in paused):
        raise HTTPException(403, "You may not switch on this DAG.")
    dags = [dag_id(portfolio.name, stage) for stage in stages]
    if unknown := switches.switch_on(dags):
        return refusal(request, f"Airflow has not yet read the DAG {unknown[0]}. Try again in a minute.", 409)
    sweep.keep(looker(switched_on()[0])(portfolio))
    return page(pages.done(site_of(request), portfolio.name, f"Switched on: {', '.join(dags)}."))


@router.post("/receipt")
def add_receipt(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    market, revision = next((one for one in Market if one == form.get("market")), None), form.get("revision", "")
    if market is None or not re.fullmatch(r"[0-9]{1,6}", revision):
        return refusal(request, "Give the market and the revision as the manifest does.", 400)
    try:
        about = {"unit": form.get("unit", ""), "note": form.get("note", ""), "by": user.get_name()}
        receipt = receipts.add(
            portfolio, as_day(form.get("day", "")), market, int(revision), form.get("status", ""), **about
        )
    except BadInput as error:
        return refusal(request, str(error), 400)
    if receipt.status == "rejected":
        outside.send(rejection_alert(portfolio, receipt), portfolio)
    sweep.keep(looker(switched_on()[0])(portfolio))
    return page(pages.done(site_of(request), portfolio.name, receipts.told(receipt)))


@router.post("/bid")
def bid_again(form: access.Form, request: Request, user: GetUserDep) -> Response:
    portfolio = access.portfolio_for("PUT", form.get("portfolio", ""), request, user)
    market = next((market for market in portfolio.markets if market == form.get("market")), None)
    if market is None:
        return refusal(request, "The portfolio does not bid in that market.", 400)
    if not access.may("POST", portfolio.name, request, user, market.auction.stage, part=DagAccessEntity.RUN):
        raise HTTPException(403, "You may not start this DAG.")
    try:
        day, dag = as_day(form.get("day", "")), dag_id(portfolio.name, market.auction.stage)
    except BadInput as error:
        return refusal(request, str(error), 400)
    if clock.now() >= portfolio.schedule.closes(day, market):
        return refusal(request, f"The {market.label} gate for {day} has closed.", 409)
    if dag not in switched_on()[0]:
        return refusal(request, f"The DAG {dag} is paused, or not yet known to Airflow. Switch it on first.", 409)
    gate = verdict(portfolio, day, market, clock.now())
    if gate.is_paused:
        return refusal(request, f"A notice pauses {portfolio.name} on {day}, so no {market.label} bid is made.", 409)
    if gate.obstacle:
        return refusal(request, gate.obstacle, 409)
    is_new = switches.start_once(dag, day, user.get_name())
    text = f"The {market.label} bid for {day} is {'' if is_new else 'already '}on its way."
    return page(pages.done(site_of(request), portfolio.name, text))


def _consequences(portfolio: Portfolio, text: str, notice: Notice, request: Request, user: GetUserDep) -> Response:
    sweep.keep(looker(switched_on()[0])(portfolio))
    site = replace(site_of(request), token=access.form_token(user))
    return page(pages.done(site, portfolio.name, text, *notice_entry.consequences(portfolio, notice)))


def _standing(portfolio: Portfolio) -> list[Notice]:
    return notice_entry.listed(portfolio, madrid_date(clock.now())).not_over(clock.now())


def is_yes(form: access.Form, key: str) -> bool:
    return form.get(key, "").lower() in YES


def refusal(request: Request, text: str, status: int) -> Response:
    return page(pages.refused(site_of(request), text), status)
