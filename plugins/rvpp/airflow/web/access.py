"""Who may read and change what. A portfolio's rights are those of its day-ahead DAG."""

import hashlib
import hmac
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import parse_qsl

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from airflow.configuration import conf
from fastapi import Depends, HTTPException, Request

from rvpp.airflow import config
from rvpp.airflow.naming import dag_id
from rvpp.airflow.web.switches import known_dags
from rvpp.market.auctions import FIRST
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio
from rvpp.report.pages import MOST_UPLOAD_BYTES, Site

Method = Literal["GET", "PUT", "POST"]
_FEW = 20
_MOST_FORM_BYTES = 1 << 14


def may(
    method: Method,
    name: str,
    request: Request,
    user: GetUserDep,
    stage: str = FIRST.auction.stage,
    *,
    part: DagAccessEntity | None = None,
) -> bool:
    try:
        requires_access_dag(method, part, dag_id(name, stage))(request, user)
    except HTTPException:
        return False
    return True


def allowed(method: Method, portfolios: Iterable[Portfolio], request: Request, user: GetUserDep) -> list[Portfolio]:
    """For a fleet, Airflow is asked once about all the DAGs that it knows."""
    dags = {dag_id(portfolio.name, FIRST.auction.stage): portfolio for portfolio in portfolios}
    known = known_dags() if len(dags) > _FEW else set()
    granted = get_auth_manager().get_authorized_dag_ids(user=user, method=method) if known else set()
    return [
        one for dag, one in dags.items() if (dag in granted if dag in known else may(method, one.name, request, user))
    ]


def portfolio_for(method: Method, name: str, request: Request, user: GetUserDep) -> Portfolio:
    """The right is checked first, so that a stranger cannot learn which portfolios exist."""
    if not may(method, name, request, user):
        raise HTTPException(403, f"You may not {'read' if method == 'GET' else 'edit'} this portfolio's DAG.")
    portfolios, broken = config.installed(name)
    for portfolio in portfolios:
        if portfolio.name == name:
            return portfolio
    fault = next((f"Its file cannot be read. {file.error}" for file in broken if file.name == name), None)
    raise HTTPException(404, fault or "There is no such portfolio.")


def out_of_order(
    portfolios: list[Portfolio], broken: list[Broken], vanished: set[str], request: Request, user: GetUserDep
) -> list[Broken]:
    """Returns the portfolios whose file is broken or gone, of those that the user may read."""
    gone = []
    for name in sorted(vanished - {portfolio.name for portfolio in portfolios} - {file.name for file in broken}):
        remedy = f"Restore it, or delete the DAG {dag_id(name, 'morning')} if that was meant."
        gone.append(Broken(name, f"This portfolio was bidding, and its file is gone. {remedy}"))
    stages = ("broken", FIRST.auction.stage)
    return [file for file in (*broken, *gone) if any(may("GET", file.name, request, user, stage) for stage in stages)]


def _readable(name: str, request: Request, user: GetUserDep) -> Portfolio:
    return portfolio_for("GET", name, request, user)


def form_token(user: GetUserDep) -> str:
    """Another site can make the browser send its cookie, but cannot read this from our pages."""
    return hmac.new(
        conf.get("api", "secret_key").encode(), f"rvpp {user.get_id()}".encode(), hashlib.sha256
    ).hexdigest()


def editing(site: Site, portfolio: Portfolio, request: Request, user: GetUserDep) -> Site:
    """For a page of one portfolio that has forms."""
    may_edit = may("PUT", portfolio.name, request, user)
    return replace(site, editable={portfolio.name} if may_edit else (), token=form_token(user))


async def _own_form(request: Request, user: GetUserDep) -> dict[str, str]:
    body = await _body(request, _MOST_FORM_BYTES)
    fields = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
    _require_own_origin(request, user, fields.get("token", ""))
    return fields


async def _own_upload(request: Request, user: GetUserDep) -> bytes:
    _require_own_origin(request, user, request.headers.get("x-rvpp-token", ""))
    return await _body(request, MOST_UPLOAD_BYTES)


async def _body(request: Request, most_bytes: int) -> bytes:
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > most_bytes:
            raise HTTPException(413, f"The request has over {most_bytes >> 10:,} KiB, which is the limit.")
    return bytes(body)


def _require_own_origin(request: Request, user: GetUserDep, token: str) -> None:
    """A request that brings a bearer token needs no more proof, since no browser adds one by itself."""
    scheme, _, credential = request.headers.get("authorization", "").partition(" ")
    has_token = hmac.compare_digest(token.encode(), form_token(user).encode())
    is_foreign = request.headers.get("sec-fetch-site", "same-origin") != "same-origin"
    if is_foreign or not (has_token or (scheme.lower() == "bearer" and credential.strip())):
        raise HTTPException(403, "This form did not come from the Desk. Reload the Desk and try again.")


Readable = Annotated[Portfolio, Depends(_readable)]
Form = Annotated[dict[str, str], Depends(_own_form)]
Upload = Annotated[bytes, Depends(_own_upload)]
