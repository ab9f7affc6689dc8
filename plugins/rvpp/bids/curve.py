"""`curve` and `balanced`: how far the portfolio leans from its median at each day-ahead price.

If a MWh over loses a and a MWh short loses b, the best quantity to have sold is the a ÷ (a + b) quantile of the
netted output. A lean of -1 is every unit at its cautious bound, 0 the medians, and 1 the other bounds.

A balanced curve adds κ + μ to a and κ - μ to b. κ is the desk's dislike of imbalance, and μ centres the curve.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.imbalance import SERIES, expected_prices
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio

LEANS = np.linspace(-1, 1, 17)
"""One step of the curve leads from each to the next. That leaves room for plants' costs within 25 steps."""
_PRICES_EUR_MWH = np.arange(-50.0, 301.0)
_WIDEST_SHIFT_EUR_MWH = 1000.0


@dataclass(frozen=True)
class Curve:
    prices_eur_mwh: Array
    """By step and period: the price from which the next lean is the better one. ±inf for always and never."""
    coverage: float
    """Of the bounds that the leans -1 and 1 stand for."""


def losses_eur_mwh(portfolio: Portfolio, bounds: Bounds, price: Array, day_ahead: Array) -> tuple[Array, Array]:
    """What a MWh over and a MWh short lose against trading it at `price`. The last axis is the period."""
    expected = expected_prices(bounds, portfolio.market.settlement, day_ahead)
    over = expected.over_eur_mwh
    if not expected.are_real and (costs := stop_prices_eur_mwh(portfolio, bounds.day)):
        over = np.maximum(over, np.minimum(max(costs), price))  # A plant would rather stop, and save its cost.
    return price - over, expected.short_eur_mwh - price


def stop_prices_eur_mwh(portfolio: Portfolio, day: date) -> list[float]:
    """Returns those of the plants that can stop."""
    return [portfolio.stop_price_eur_mwh(plant, day) for plant in portfolio.renewables if plant.curtailable]


def best_lean(over_loss: Array, short_loss: Array, portfolio: Portfolio, bounds: Bounds) -> Array:
    return lean_at(over_loss, short_loss, portfolio.bidding.coverage, bounds.pooling)


def lean_at(over_loss: Array, short_loss: Array, coverage: float, pooling: float) -> Array:
    """Netting makes the portfolio's error smaller than the sum of its units', so it leans less for one quantile."""
    from scipy.special import ndtri  # A bid that does not lean need not load it.

    quantile = np.clip(over_loss / np.maximum(over_loss + short_loss, 1e-9), 1e-9, 1 - 1e-9)
    return np.asarray(np.clip(pooling * ndtri(quantile) / ndtri((1 + coverage) / 2), -1, 1))


def centring_eur_mwh(portfolio: Portfolio, bounds: Bounds) -> float | None:
    """μ: with it, today's curve would have leaned by no MWh in all over the recent days. None for want of history."""
    is_dual = portfolio.market.settlement == "dual"
    if bounds.recent is None or (is_dual and len(bounds.imbalance) < len(SERIES)):
        return None
    delivery = DeliveryDay(bounds.day)
    hours = np.array(delivery.slots) // delivery.periods_per_hour
    price, below_mw, above_mw = (np.array(table)[:, hours] for _, table in bounds.recent)
    losses = losses_eur_mwh(portfolio, bounds, price, price)
    low, high = -_WIDEST_SHIFT_EUR_MWH, _WIDEST_SHIFT_EUR_MWH
    while high - low > 0.01:
        lean = _balanced_lean(*losses, middle := (low + high) / 2, portfolio, bounds)
        is_short = (lean * np.where(lean < 0, below_mw, above_mw)).sum() > 0
        low, high = (low, middle) if is_short else (middle, high)
    return round((low + high) / 2, 2) if below_mw.any() or above_mw.any() else None


def _balanced_lean(over_loss: Array, short_loss: Array, shift: float, portfolio: Portfolio, bounds: Bounds) -> Array:
    aversion = portfolio.bidding.imbalance_aversion_eur_mwh
    return best_lean(over_loss + aversion + shift, short_loss + aversion - shift, portfolio, bounds)


def draw_curve(portfolio: Portfolio, bounds: Bounds, around_eur_mwh: Array | None = None) -> Curve:
    """A later auction's curve lies around its expected price, and the day-ahead price is known by then.

    The curve says what to hold, and not what to add, so a lean does not build up from one auction to the next.
    """
    day_ahead = bounds.series["day_ahead"].median
    price = _PRICES_EUR_MWH[:, None] + 0 * day_ahead  # By price and period, like `lean`.
    if around_eur_mwh is None:
        day_ahead = price
    else:
        price = price - _PRICES_EUR_MWH.mean() + around_eur_mwh
    losses = losses_eur_mwh(portfolio, bounds, price, day_ahead)
    if not portfolio.bidding.is_balanced:
        lean = best_lean(*losses, portfolio, bounds)
    elif (shift := centring_eur_mwh(portfolio, bounds)) is None:
        lean = np.zeros(price.shape)
    else:
        lean = _balanced_lean(*losses, shift, portfolio, bounds)
    # Steps can only rise. Counting the prices at which a lean is not reached gives the nearest curve that does.
    below = (lean < (LEANS[:-1, None, None] + LEANS[1:, None, None]) / 2).sum(axis=1)
    never = np.full(price[:1].shape, np.inf)
    return Curve(np.take_along_axis(np.vstack([-never, price[1:], never]), below, axis=0), portfolio.bidding.coverage)


def leaning_mw(lean: Array, cautious: Array, median: Array, bold: Array) -> Array:
    """A unit's quantity at each lean. The last axis is the period."""
    return np.asarray(median + np.where(lean < 0, median - cautious, bold - median) * lean)
