"""The position as it builds up auction by auction, and each storage's day."""

from dataclasses import replace

import numpy as np

from rvpp.arrays import Array
from rvpp.market.calendar import DeliveryDay
from rvpp.report.charts import BLUE, GREEN, INK, ORANGE, Chart, bars, clock_axis, colour, line
from rvpp.report.day_charts import notice_marks
from rvpp.report.views.day import DayView

_STACKED = {"barmode": "relative", "bargap": 0.1}
_ALL_SALES = "All sales"


def position_charts(view: DayView) -> list[Chart]:
    """It opens on the sales together. The reader can pick any bidding unit."""
    if not (view.position and view.position.bidding_units and view.settings):
        return []
    groups = {_ALL_SALES: list(view.settings.selling_units)} if len(view.settings.selling_units) > 1 else {}
    charts = {
        label: _position(view, bidding_units)
        for label, bidding_units in (groups | {c: [c] for c in view.settings.sides}).items()
    }
    first = next(iter(charts))
    return [replace(charts[first], choices=charts if len(charts) > 1 else {}, chosen=first)]


def _position(view: DayView, bidding_units: list[str]) -> Chart:
    labels = DeliveryDay(view.day).labels
    none, trades = (
        np.zeros(len(labels)),
        [t for t in (view.position.trades if view.position else ()) if not t.is_reserve],
    )

    def total(by_bidding_unit: dict[str, Array]) -> Array:
        return sum((by_bidding_unit.get(bidding_unit, none) for bidding_unit in bidding_units), none)

    traces = [bars(trade.label, labels, total(trade.mw), colour(n), opacity=0.6) for n, trade in enumerate(trades)]
    traces.append(line("position", labels, sum((total(trade.mw) for trade in trades), none), INK, steps=True))
    if any(np.abs(total(trade.mw) - total(trade.own_mw)).max() > 0.15 for trade in trades if trade.awarded):
        own = sum((total(trade.own_mw if trade.origin == "auction" else trade.mw) for trade in trades), none)
        traces.append(line("our own clearing", labels, own, INK, dash="dot", steps=True))
    caption = "Each auction's trades, with sales above zero and purchases below."
    return Chart(
        "The position, auction by auction", traces, "MW", clock_axis(labels), _STACKED | notice_marks(view), caption
    )


def storage_charts(view: DayView) -> list[Chart]:
    """As it ran once the day is settled, and until then as this bid plans it."""
    if view.bid is None or view.bounds is None:
        return []
    labels, ran, charts = DeliveryDay(view.day).labels, view.detail.settlement if view.detail else None, []
    price = view.detail.actuals.day_ahead if view.detail else view.bounds.series["day_ahead"].median
    price_axis = {
        "title": {"text": "EUR/MWh"},
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
        "zeroline": False,
        "tickmode": "auto",
        "fixedrange": True,
        "hoverformat": ",.2f",
    }
    for row in view.bid.schedule:
        if row.stored_mwh is not None:
            has_run = ran is not None and row.name in ran.stored_mwh
            power, stored = (
                (ran.dispatch_mw[row.name], ran.stored_mwh[row.name])
                if ran and has_run
                else (row.power_mw, row.stored_mwh)
            )
            first = 0 if has_run else view.bid.first_period
            traces = [
                bars("power, MW", labels[first:], power[first:], BLUE),
                line("stored, MWh", labels[first:], stored[first:], GREEN),
                line("day-ahead price", labels, price, ORANGE, dash="dash", steps=True, yaxis="y2"),
            ]
            layout = {"bargap": 0.1, "yaxis2": price_axis | {"automargin": True}} | notice_marks(view, row.name)
            caption = f"As {'it ran' if has_run else 'planned'}. Discharging is above zero."
            charts.append(
                Chart(f"{row.name}: power and stored energy", traces, "MW and MWh", clock_axis(labels), layout, caption)
            )
    return charts
