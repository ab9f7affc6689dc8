"""Asks ESIOS, REData, OMIE or a vendor's own address for one range of days."""

import re
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from rvpp.errors import BadInput, SourceDown
from rvpp.market.auctions import Kind
from rvpp.market.calendar import ONE_DAY, instant, madrid_date
from rvpp.market.zones import SPAIN
from rvpp.portfolio.sources import EsiosSource, HttpSource, OmieSource, RedataSource, TableSettings
from rvpp.sources.awards import require_fitting
from rvpp.sources.client import GatewayTimeout, RangeTooLarge, Reply, ServiceDown, get
from rvpp.sources.formats.recognise import parse_file
from rvpp.sources.request import Request, token_variable
from rvpp.sources.resample import empty, to_quarters, without_duplicates
from rvpp.values import decode, load_json

_USUAL_VERSIONS = 3
_MOST_VERSIONS = 5
_SPAIN = SPAIN.esios_geo_id
_PENINSULA = 8741
_INDICATORS = {
    "day_ahead": 600,
    "intraday_1": 612,
    "intraday_2": 613,
    "intraday_3": 614,
    "reserve_up": 2130,
    "reserve_down": 634,
    "imbalance_surplus": 686,
    "imbalance_shortfall": 687,
    "driver:wind": 1777,
    "driver:pv": 1779,
    "driver:demand": 1775,
}
_AREAS = dict.fromkeys((600, 612, 613, 614), _SPAIN) | dict.fromkeys((634, 2130), _PENINSULA)
_NO_DATA = re.compile(r"(?i)no data|no hay datos|no (existen|se han encontrado) datos|no están disponibles")
FIRST_DAY_OF_TWO_RESERVE_PRICES = date(2024, 11, 20)


def token(connection: str, request: Request) -> str:
    secret = (request.tokens(connection) or "").strip()
    if not secret:
        raise ServiceDown(f"no token: add the Airflow connection '{connection}' or set {token_variable(connection)}.")
    if not (secret.isascii() and secret.isprintable()):
        raise ServiceDown(f"the token of '{connection}' holds a character that cannot be sent. Paste it again.")
    return secret


def ask_esios(source: EsiosSource, request: Request, first: date, last: date) -> pd.DataFrame:
    indicator = source.indicator or _INDICATORS.get(request.spec.name)
    if indicator is None:
        raise BadInput(f"{request.spec.name} has no usual ESIOS indicator. Set indicator.")
    if source.indicator is None and indicator == 2130 and first < FIRST_DAY_OF_TWO_RESERVE_PRICES:
        if last >= FIRST_DAY_OF_TWO_RESERVE_PRICES:
            before = ask_esios(source, request, first, FIRST_DAY_OF_TWO_RESERVE_PRICES - ONE_DAY)
            return pd.concat([before, ask_esios(source, request, FIRST_DAY_OF_TWO_RESERVE_PRICES, last)])
        indicator = 634  # The one band price.
    asked_geo_id = source.geo_id
    if request.spec.kind.is_zonal and request.portfolio.zone is not SPAIN:
        asked_geo_id = request.portfolio.zone.esios_geo_id
    geo_id = asked_geo_id or _AREAS.get(indicator)
    # No time_trunc: it adds up the prices that it merges.
    end = instant(last + ONE_DAY) - timedelta(seconds=1)
    params: dict[str, str | int] = {
        "start_date": f"{instant(first):%Y-%m-%dT%H:%M:%SZ}",
        "end_date": f"{end:%Y-%m-%dT%H:%M:%SZ}",
    }
    if geo_id:
        params["geo_ids[]"] = geo_id
    secret = token(source.connection or "esios", request)
    headers = {"x-api-key": secret, "Accept": "application/json; application/vnd.esios-api-v1+json"}
    url = f"{source.base_url.rstrip('/')}/indicators/{indicator}"
    reply = get(url, source, params, headers, secret=secret, divisible=first < last)
    try:
        values = parsed(reply)["indicator"]["values"]
        areas = {value.get("geo_id") for value in values}
        if geo_id is None and len(areas) > 1:
            geo_id = next((area for area in (_PENINSULA, _SPAIN) if area in areas), None)
            if geo_id is None:
                raise BadInput(f"ESIOS indicator {indicator} covers several areas. Set geo_id.")
        if geo_id and (asked_geo_id or len(areas) > 1 or geo_id == _SPAIN):
            values = [value for value in values if value.get("geo_id") == geo_id]
        return _ree_values(values, reply.origin, request) * source.scale
    except (KeyError, TypeError, ValueError, AttributeError):
        raise unexpected(reply) from None


def ask_redata(source: RedataSource, request: Request, first: date, last: date) -> pd.DataFrame:
    _require_day_ahead(request, "REData")
    url = f"{source.base_url.rstrip('/')}/es/datos/mercados/precios-mercados-tiempo-real"
    params = {"start_date": f"{first}T00:00", "end_date": f"{last}T23:59", "time_trunc": "hour"}
    try:
        reply = get(url, source, params, divisible=first < last)
    except GatewayTimeout as error:
        if not _NO_DATA.search(error.reason):
            raise
        reply = Reply(502, b"", urlsplit(url).netloc, error.reason)
    if reply.status in (400, 502):
        # One answer serves for a long range and for missing data. Only a single day tells them apart.
        if first == last and last >= madrid_date(request.now):
            return empty()
        raise RangeTooLarge(f"{reply.origin} has not published {last} ({reply.status}).{reply.quote}")
    try:
        (prices,) = (entry for entry in parsed(reply)["included"] if str(entry["id"]) == "600")
        return _ree_values(prices["attributes"]["values"], reply.origin, request)
    except (KeyError, TypeError, ValueError):
        raise unexpected(reply) from None


def ask_omie(source: OmieSource, request: Request, first: date, last: date) -> pd.DataFrame:
    if request.spec.kind is Kind.INTRADAY_PRICE and (market := request.spec.market):
        parents, stem = "marginalpibc", f"{first:%Y%m%d}{market.auction.number:02}"
    else:
        _require_day_ahead(request, "OMIE")
        parents, stem = "marginalpdbc", f"{first:%Y%m%d}"
    prices = empty()
    for version in range(1, _MOST_VERSIONS + 1):
        name = f"{parents}_{stem}.{version}"
        reply = get(f"{source.base_url.rstrip('/')}/es/file-download", source, {"parents": parents, "filename": name})
        if reply.status != 404 and reply.ok().strip():
            prices = _served_table(reply, TableSettings(), request, f"{reply.origin}, {name}")
            if parents != "marginalpibc":  # Only an intraday auction is annulled after its result.
                break
        elif len(prices) or version == _USUAL_VERSIONS:
            break
    return prices


def ask_http(source: HttpSource, request: Request, first: date, last: date) -> pd.DataFrame:
    try:
        url = source.url.format(day=first)
    except (KeyError, IndexError, ValueError, AttributeError):
        raise BadInput(f"{request.spec.name}: a url may hold {{day}} or {{day:%Y%m%d}}, and no other braces.") from None
    headers = {source.token_header: token(source.connection, request)} if source.connection else {}
    reply = get(url, source, headers=headers, secret=headers.get(source.token_header, ""))
    if reply.status == 404 and url != source.url:
        return empty()
    return _served_table(reply, source, request)


def parsed(reply: Reply) -> Any:
    body = reply.ok()
    try:
        return load_json(decode(body), reply.origin)
    except BadInput:
        raise unexpected(reply) from None


def unexpected(reply: Reply) -> SourceDown:
    return SourceDown(f"{reply.origin} answered in a form that is not known. Check the address.")


def _served_table(reply: Reply, table: TableSettings, request: Request, origin: str | None = None) -> pd.DataFrame:
    if reply.ok().lstrip()[:1] == b"<" and b"P48Cierre" not in reply.body[:2000]:
        raise unexpected(reply)
    parsed_table = parse_file(reply.body, origin or reply.origin, table, request.spec.kind, request.parse_context)
    require_fitting(parsed_table, origin or reply.origin, request)
    request.tables.append(parsed_table)
    return request.tables[-1].frame


def _ree_values(values: list[dict[str, Any]], origin: str, request: Request) -> pd.DataFrame:
    # `datetime_utc` repeats itself in autumn's second 02:00; `datetime` does not.
    instants = pd.to_datetime([value["datetime"] for value in values], format="ISO8601", utc=True)
    frame = pd.DataFrame({"value": [value["value"] for value in values]}, index=instants, dtype=float)
    frame = without_duplicates(frame[frame["value"].abs() < float("inf")], origin)
    return to_quarters(frame, request.spec.kind)


def _require_day_ahead(request: Request, service: str) -> None:
    if request.spec.kind is not Kind.ENERGY_PRICE:
        raise BadInput(f"{service} does not give {request.spec.name}. Use another source for it.")
