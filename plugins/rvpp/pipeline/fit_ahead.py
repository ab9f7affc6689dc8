"""Fits the plants' models before a day's runs need them, so that no fitting is left for a gate's window."""

from datetime import date

from rvpp import clock
from rvpp.desk.inputs import Tokens, read_view
from rvpp.forecast.learned.training import Training
from rvpp.market.auctions import FIRST
from rvpp.portfolio.model import Portfolio
from rvpp.sources.horizon import Horizon
from rvpp.sources.view import View
from rvpp.store.fits import StoredFits


def fit_ahead(portfolio: Portfolio, day: date, tokens: Tokens) -> list[str]:
    """Keeps the models that a day's bids will use if every input comes. Returns the plants that have one."""
    kept = StoredFits(portfolio.address("store"))
    fitted = set()
    # Each intraday auction learns from the weather as it was known at its own gates. The others share the morning's.
    for market in [FIRST, *(market for market in portfolio.markets if market.auction.number)]:
        history, _ = read_view(View(Horizon(portfolio, day, market, clock.now()), tokens, strict=False))
        for plant in (plant for plant in portfolio.renewables if plant.weather):
            with_given = bool(plant.forecast or plant.forecasts)
            if training := Training.of(history, plant, list(plant.weather), with_given=with_given):
                training.fit(kept)
                fitted.add(plant.name)
    return sorted(fitted)
