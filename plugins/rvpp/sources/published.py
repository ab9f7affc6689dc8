"""Tells which of OMIE's and REE's files can give a series."""

from rvpp.market.auctions import Kind
from rvpp.sources.formats.catalogue import described
from rvpp.sources.formats.programme import BY_AUCTION
from rvpp.sources.request import SeriesSpec

_OF_PRICES = {"day_ahead": "marginalpdbc", "imbalance_surplus": "prdvsu", "imbalance_shortfall": "prdvba"}


def kinds_for(spec: SeriesSpec) -> tuple[str, ...]:
    """Returns the operators' files that can give a series, the usual one first."""
    if spec.kind is Kind.INTRADAY_PRICE:
        return ("marginalpibc",) if spec.market else ()
    if spec.kind is not Kind.PROGRAMME or spec.market is None:
        return (_OF_PRICES[spec.name],) if spec.name in _OF_PRICES else ()
    of_i90 = ("i90dia", spec.i90_sheet or "i90dia")
    final = ("p48cierre", "i90dia02")
    if spec.market.auction.number:
        return (*BY_AUCTION, *of_i90, *final)
    if spec.is_viable:
        return ("pdvd", *of_i90, *final)
    if spec.market.auction.product.trades_energy:
        return ("pdbc", "pdbf", "pdvd", *of_i90, "i90dia01", *final)
    return of_i90


def misfit(origin: object, kind: str, spec: SeriesSpec) -> str:
    """Returns what a file is, and what to give in its place."""
    if kind == "reganecu":
        return f"{origin} is REE's reganecu, which holds no series. Compare it by `rvpp reconcile`."
    usual = [other for other in kinds_for(spec) if not other.startswith("i90dia")][:3]
    if kind.startswith("i90dia") and spec.i90_sheet:
        usual = [f"the sheet {spec.i90_sheet.upper()}"]
    return f"{origin} is {described(kind)}. Give {' or '.join(usual) or 'a table'} here."
