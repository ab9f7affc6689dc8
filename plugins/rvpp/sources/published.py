"""Tells which of OMIE's and REE's files can give a series."""

from rvpp.market.auctions import Kind
from rvpp.sources.formats.programme import BY_AUCTION
from rvpp.sources.request import SeriesSpec

_OF_PRICES = {"day_ahead": "marginalpdbc", "imbalance_surplus": "prdvsu", "imbalance_shortfall": "prdvba"}


def kinds_for(spec: SeriesSpec) -> tuple[str, ...]:
    """Returns the operators' files that can give a series, the usual one first."""
    if spec.kind is Kind.INTRADAY_PRICE:
        return ("marginalpibc",)
    if spec.kind is not Kind.PROGRAMME or spec.market is None:
        return (_OF_PRICES[spec.name],) if spec.name in _OF_PRICES else ()
    if spec.market.auction.number:
        return (*BY_AUCTION, "p48cierre")
    if spec.is_viable:
        return ("pdvd", "p48cierre")
    return ("pdbc", "pdbf", "pdvd", "p48cierre") if spec.market.auction.product.trades_energy else ()


def misfit(origin: object, kind: str, spec: SeriesSpec) -> str:
    wanted = " or ".join(kinds_for(spec)[:3]) or "a table"
    return f"{origin} is a {kind} file, which does not hold this series. Give {wanted} here."
