"""Finds what a portfolio asks of Spain's system although it bids in Portugal."""

from collections.abc import Iterator

from rvpp.market.zones import SPAIN
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.sources import EsiosSource, RedataSource, Source

_OF_SPAINS_RESERVE = {
    "prices": ("reserve_up", "reserve_down", "activation_up", "activation_down"),
    "awards": ("reserve", "activation"),
    "reserve": ("energy_bids",),
}


def keys_of_another_zone(portfolio: Portfolio) -> Iterator[str]:
    """Yields each key that cannot apply in the portfolio's zone, and what to do.

    It is no part of the model, since a day that sold reserve must still settle once its portfolio has changed zone.
    """
    if portfolio.zone is SPAIN:
        return
    but = f'but market.zone is "{portfolio.zone.code}"'
    for table, keys in _OF_SPAINS_RESERVE.items():
        for key in keys:
            if getattr(getattr(portfolio, table), key):
                yield f"{table}.{key}: it is for Spain's reserve, which REE buys, {but}. Remove it."
    for name, sources in portfolio.prices:
        for source in sources or ():
            if name not in _OF_SPAINS_RESERVE["prices"] and (fault := _fault_of(name, source, portfolio)):
                yield f"prices.{name}: {fault[0]}, {but}. {fault[1]}"


def _fault_of(name: str, source: Source, portfolio: Portfolio) -> tuple[str, str] | None:
    """Returns why a source cannot give the zone's price, and the remedy."""
    if isinstance(source, RedataSource):
        return "REData gives only Spain's price", 'Use source = "omie" or "esios".'
    if not isinstance(source, EsiosSource):
        return None
    if name.startswith("imbalance"):
        return "ESIOS gives what Spain charges for imbalance", "Give REN's prices as a table, or remove it."
    if source.geo_id not in (None, portfolio.zone.esios_geo_id):
        return f"geo_id = {source.geo_id} is not {portfolio.zone.name}", "Remove geo_id."
    return None
