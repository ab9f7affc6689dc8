"""What every page and download is sent with."""

from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from pydantic_core import to_json

from rvpp import clock
from rvpp.report.pages import Site

YES = ("1", "true", "yes", "on")
HEADERS = {
    # Plotly writes inline styles. Scripts come from here alone: the frame shares Airflow's login cookie.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def site_of(request: Request) -> Site:
    backfilled = request.query_params.get("backfilled", "").lower() in YES
    return Site(root=request.scope["root_path"], now=clock.now(), backfilled=backfilled)


def page(html: str, status: int = 200) -> HTMLResponse:
    return HTMLResponse(html, status, HEADERS)


def json_reply(data: object) -> Response:
    return Response(to_json(data), media_type="application/json", headers=HEADERS)


def download(content: bytes, name: str) -> Response:
    attachment = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    return Response(content, media_type="application/octet-stream", headers=HEADERS | attachment)


def in_a_file_name(text: str) -> str:
    return "".join(letter if letter.isalnum() else "_" for letter in text)
