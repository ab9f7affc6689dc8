"""One period's curve of steps, and in a sentence why it leans."""

from dataclasses import replace

import numpy as np

from rvpp.bids.curve import centring_eur_mwh, losses_eur_mwh, stop_prices_eur_mwh
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Product
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.report.charts import BLUE, INK, VERMILION, Chart, Trace, line
from rvpp.report.views.day import DayView

_MARGIN_EUR_MWH = 20
_NO_LEAN_MW = 0.25


def curve_charts(view: DayView) -> list[Chart]:
    """It opens on the dearest period, where the curve matters most."""
    settings, bounds, bid = view.settings, view.bounds, view.bid
    if not (settings and bounds and bid and settings.bidding.leans and settings.forecast_units):
        return []
    if bid.market.auction.product is not Product.ENERGY:
        return []
    price = bounds.series["day_ahead"].median
    over_loss, short_loss = losses_eur_mwh(settings, bounds, price, price)
    shift = centring_eur_mwh(settings, bounds) if settings.bidding.is_balanced else None
    periods = {
        label: _period(settings, bounds, bid, t, (over_loss[t], short_loss[t]), shift)
        for t, label in enumerate(DeliveryDay(view.day).labels)
    }
    shown = list(periods)[int(price.argmax())]
    return [replace(periods[shown], choices=periods, chosen=shown)]


def _period(
    settings: Portfolio, bounds: Bounds, bid: Bid, t: int, losses: tuple[float, float], shift: float | None
) -> Chart:
    over_loss, short_loss = losses[0] + (shift or 0), losses[1] - (shift or 0)
    steps, price = [step for step in bid.energy if step.period == t + 1], bounds.series["day_ahead"]

    def net_mw(at: float) -> float:
        sold = sum(step.mw for step in steps if step.side == "sell" and step.price_eur_mwh <= at)
        return sold - sum(step.mw for step in steps if step.side == "buy" and step.price_eur_mwh > at)

    ends = [min(price.low[t], 0) - _MARGIN_EUR_MWH, max(price.high[t], 130) + _MARGIN_EUR_MWH]
    prices = sorted({*ends, *(step.price_eur_mwh for step in steps if ends[0] < step.price_eur_mwh < ends[1])})
    forecast = [row for row in bid.schedule if row.stored_mwh is None]
    forecast_mw = sum(bounds.series[row.series].median[t] * (-1 if row.profile else 1) for row in forecast)
    forecast_mw += sum(row.power_mw[t] for row in bid.schedule if row.stored_mwh is not None)
    curve_mw, expected = [net_mw(at) for at in prices], price.median[t]
    stairs: Trace = {"line": {"color": BLUE, "width": 2, "shape": "hv"}}
    traces = [
        line("sold less bought", prices, curve_mw, BLUE, **stairs),
        line("forecast", ends, [forecast_mw] * 2, INK, dash="dash"),
        line("expected price", [expected], [net_mw(expected)], VERMILION, mode="markers"),
    ]
    reason = _reason(expected, net_mw(expected) - forecast_mw, over_loss, short_loss)
    if expected < min(stop_prices_eur_mwh(settings, bid.day), default=-np.inf):
        reason = f"The expected price of {expected:.0f} EUR/MWh is below the plants' cost, so they stay off."
    is_stand_in = not bounds.imbalance and settings.market.settlement == "dual"
    if settings.bidding.is_balanced and shift is None:
        reason, is_stand_in = "Too few past prices are known to balance a curve, so the bid is the median.", False
    elif shift is not None:
        reason += (
            f" To stay balanced, these losses include {shift:+.0f} EUR on a MWh over and {-shift:+.0f} on one short."
        )
    return Chart(
        "The curve of a period",
        traces,
        "MW",
        {"title": {"text": "Day-ahead price, EUR/MWh"}},
        caption=reason + " The imbalance prices are stand-ins." * is_stand_in,
    )


def _reason(price: float, lean_mw: float, over_loss: float, short_loss: float) -> str:
    over, short = (f"{'lose' if loss >= 0 else 'gain'} {abs(loss):.0f} EUR" for loss in (over_loss, short_loss))
    expectation = f"At the expected price of {price:.0f} EUR/MWh, a MWh over should {over} and a MWh short {short}"
    if abs(lean_mw) < _NO_LEAN_MW:
        return f"{expectation}. The bid is the forecast."
    bid = f"the bid is {abs(lean_mw):.1f} MW {'above' if lean_mw > 0 else 'below'} the forecast"
    if (lean_mw > 0) == (over_loss > short_loss):
        return f"{expectation}, so {bid}."
    return f"{expectation}, but {bid}: a budget, reserve or a limit holds it there."
