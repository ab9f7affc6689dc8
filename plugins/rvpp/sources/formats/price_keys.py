"""Tells which of a source's keys apply to OMIE's and REE's files of prices."""

import re

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.market.zones import PORTUGAL, SPAIN, ZONES, BiddingZone
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.keys import is_one_of, keeps_madrids_time, obeyed_keys
from rvpp.sources.formats.operator_file import PRICE_HEADERS, first_line
from rvpp.tables.numbers import decimal_mark
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

_PRICE_WORDS = "prices?|precios?|preco|value|valor|marginal|omie|ree|spot|eur|mwh|en|el|del?|sistema"
_WORDS_OF_A_LAYOUT = {
    "marginalpdbc|omie_mercado": "day|ahead|mercado|diario",
    "marginalpibc": "intraday|mercado|intradiario",
    "prdvsu": "imbalance|desvios?|surplus|a|subir|up|3|4",
    "prdvba": "imbalance|desvios?|shortfall|a|bajar|down|3|4",
}
_FIELD_NUMBERS = {"5": PORTUGAL, "6": SPAIN}
"""In `marginalpdbc` and `marginalpibc`."""


def price_keys(sheet: Sheet, keys: TableSettings, kind: Kind, zone: BiddingZone) -> TableSettings:
    """Returns the keys to read an operator's prices with, and refuses those that cannot apply."""
    origin = sheet.origin
    layout = first_line(sheet.grid)
    if not kind.is_price and kind is not Kind.DRIVER:
        raise BadInput(f"{origin} is laid out as {layout}, which holds only prices. Give this series' own file.")
    if layout.startswith("prdv"):
        require_spain(origin, zone)
    elif keys.column:
        require_own_zone(origin, keys.column, _zone_of_column(keys.column, layout), zone)
    _require_own_auction(origin, keys.auction)
    is_year_first = layout.startswith("marginal")
    prices = sheet.body[sheet.require(PRICE_HEADERS[-1])]
    obeyed = ["scale", "shift_minutes"]
    if sheet.grid.workbook:
        obeyed.append("sheet")
    if decimal_mark(prices) in (None, keys.decimal):
        obeyed.append("decimal")
    agreeing = {
        "column": lambda column: _names_the_price(column, layout, zone),
        "time_column": lambda column: folded(column) in ("date", "fecha", "period", "periodo", "hour", "hora"),
        "day_first": lambda day_first: day_first or is_year_first,
        "timezone": keeps_madrids_time,
        "stamps": is_one_of("start"),
        "unit": is_one_of("EUR/MWh"),
        "auction": lambda _: kind is Kind.INTRADAY_PRICE,
    }
    return obeyed_keys(keys, origin, layout, obeyed=obeyed, agreeing=agreeing)


def zone_named(text: str) -> BiddingZone | None:
    """Returns the zone that a header or a key names, as 'Precio marginal en el sistema portugués' does."""
    words = folded(text).split("_")
    named = (zone for zone in ZONES.values() if any(re.fullmatch(f"(marginal)?({zone.words})", word) for word in words))
    return next(named, None)


def require_spain(origin: str, zone: BiddingZone) -> None:
    """Refuses a file of Spain's imbalance prices in any other zone."""
    if zone is not SPAIN:
        fault = f'{origin} holds what Spain charges for imbalance, but market.zone is "{zone.code}"'
        raise BadInput(f"{fault}. Give REN's prices as a table.")


def require_own_zone(origin: str, column: str, named: BiddingZone | None, zone: BiddingZone) -> None:
    """Refuses the other zone's column, since the bid would go to one zone and be settled at the other's price."""
    if named and named is not zone:
        raise BadInput(
            f'{origin}: column = "{column}" names the price of {named.name}, but the portfolio bids in {zone.name}. '
            f'Set market.zone = "{named.code}", or remove column.'
        )


def _zone_of_column(column: str, layout: str) -> BiddingZone | None:
    if layout.startswith("marginal") and column in _FIELD_NUMBERS:
        return _FIELD_NUMBERS[column]
    return zone_named(column)


def _require_own_auction(origin: str, auction: int | None) -> None:
    name = published_as(origin)
    if auction and name and name.auction and name.auction != auction:
        raise BadInput(
            f"{origin} holds the prices of auction {name.auction}, and not of auction {auction}. "
            f"Give that auction's file, or set auction = {name.auction}."
        )


def _names_the_price(column: str, layout: str, zone: BiddingZone) -> bool:
    if layout.startswith("marginal") and _FIELD_NUMBERS.get(column) is zone:
        return True
    own = [words for title, words in _WORDS_OF_A_LAYOUT.items() if re.match(title, layout)]
    pattern = "|".join([_PRICE_WORDS, f"(marginal)?({zone.words})", re.escape(layout), *own])
    return all(re.fullmatch(pattern, word) for word in folded(column).split("_"))
