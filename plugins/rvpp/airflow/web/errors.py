"""What a request gets when it fails: a page for a person, and JSON for a program."""

import base64
import hashlib
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exception_handlers import http_exception_handler, request_validation_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException

from rvpp import clock
from rvpp.airflow.naming import PREFIX
from rvpp.airflow.web.replies import HEADERS, page, site_of
from rvpp.errors import RvppError
from rvpp.report import pages, rendering

_TITLES = {403: "This is not allowed", 404: "There is no such page", 413: "The file is too large"}


def handle_errors(app: FastAPI) -> None:
    app.exception_handler(RvppError)(_unreadable)
    app.exception_handler(OSError)(_unreadable)
    app.exception_handler(HTTPException)(_refused)
    app.exception_handler(RequestValidationError)(_misspelt)


def _unreadable(request: Request, error: Exception) -> Response:
    if _is_of_the_api(request):
        return JSONResponse({"detail": str(error)}, 503, HEADERS)
    return page(pages.notice(site_of(request), "The store cannot be read", str(error)), 503)


async def _refused(request: Request, error: HTTPException) -> Response:
    if not _is_a_persons(request):
        return await http_exception_handler(request, error)
    # Airflow answers 403 to a token that it cannot verify, such as one from before its secret was changed.
    if error.status_code == 401 or (error.status_code == 403 and not hasattr(request.state, "is_signed_in")):
        return _signed_out(request)
    title = _TITLES.get(error.status_code, "This cannot be shown")
    return page(pages.notice(site_of(request), title, error.detail), error.status_code)


async def _misspelt(request: Request, error: RequestValidationError) -> Response:
    if not _is_a_persons(request):
        return await request_validation_exception_handler(request, error)
    names = dict.fromkeys(str(fault["loc"][-1]) for fault in error.errors())
    text = f"Its {' and '.join(names)} cannot be read. Write a day as 2026-03-14, and a month as 2026-03."
    return page(pages.notice(site_of(request), "This address has a mistake", text), 422)


def _signed_out(request: Request) -> Response:
    """Leads to the login, and from there back to this page, or to the one whose form was sent."""
    root = request.scope["root_path"]
    wanted = urlsplit(str(request.url) if request.method == "GET" else request.headers.get("referer", ""))
    is_a_page = wanted.path.startswith(f"{root}/") and not wanted.path.startswith(f"{root}/actions/")
    back = f"{wanted.path}?{wanted.query}".rstrip("?") if is_a_page else f"{root}/"
    airflow = root.removesuffix(PREFIX)
    html = pages.signed_out(
        pages.Site(None, clock.now()), f"{airflow}/api/v2/auth/login", back, f"{airflow}/plugin/rvpp-desk"
    )
    digest = base64.b64encode(hashlib.sha256(rendering.asset("rvpp.js").encode()).digest()).decode()
    policy = HEADERS["Content-Security-Policy"].replace("script-src 'self'", f"script-src 'sha256-{digest}'")
    return HTMLResponse(html, 401, HEADERS | {"Content-Security-Policy": policy})


def _is_of_the_api(request: Request) -> bool:
    return request.url.path.startswith(f"{request.scope['root_path']}/api/")


def _is_a_persons(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "") and not _is_of_the_api(request)
