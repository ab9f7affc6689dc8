"""The position as it builds up auction by auction, and each storage's day."""

from dataclasses import replace

import numpy as np

from rvpp.account.booking import SAME_MW
from rvpp.account.position import Position, label_of
from rvpp.market.auctions import FIRST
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
        label: _position(view, view.position, bidding_units)
        for label, bidding_units in (groups | {c: [c] for c in view.settings.sides}).items()
    }
    first = next(iter(charts))
    return [replace(charts[first], choices=charts if len(charts) > 1 else {}, chosen=first)]


def _position(view: DayView, position: Position, bidding_units: list[str]) -> Chart:
    labels = DeliveryDay(view.day).labels
    trades = [trade for trade in position.trades if not trade.is_reserve and trade.bidding_unit in bidding_units]
    markets = dict.fromkeys(trade.market for trade in position.trades if not trade.is_reserve)
    nothing_mw = np.zeros(len(labels))
    traces = []
    for number, market in enumerate(markets):
        traded_mw = sum((trade.mw for trade in trades if trade.market == market), nothing_mw)
        traces.append(bars(label_of(market), labels, traded_mw, colour(number), opacity=0.6))
    held_mw = sum((trade.mw for trade in trades), nothing_mw)
    traces.append(line("position", labels, held_mw, INK, steps=True))
    cleared_mw = sum((trade.mw if trade.cleared_mw is None else trade.cleared_mw for trade in trades), nothing_mw)
    if np.abs(held_mw - cleared_mw).max() > SAME_MW:
        traces.append(line("our own clearing", labels, cleared_mw, INK, dash="dot", steps=True))
    caption = "Each auction's trades, with sales above zero and purchases below."
    return Chart(
        "The position, auction by auction", traces, "MW", clock_axis(labels), _STACKED | notice_marks(view), caption
    )


def storage_charts(view: DayView) -> list[Chart]:
    """As it ran once the day is settled, and until then as this bid plans it."""
    if view.bid is None or view.bounds is None:
        return []
    labels = DeliveryDay(view.day).labels
    ran = view.settlement
    price = ran.facts.newest("price", FIRST) if ran else view.bounds.series[FIRST].median
    charts = []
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
                (ran.delivered_mw([row.name])[row.name], ran.stored_mwh[row.name])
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
