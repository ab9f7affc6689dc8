"""The charts of one day."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rvpp.account.facts import Facts
from rvpp.account.postings import DELIVERED, TRADED
from rvpp.arrays import Array
from rvpp.forecast.bounds import Band
from rvpp.forecast.errors import whole_measurements_mw
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, units_under
from rvpp.report.charts import BLUE, INK, VERMILION, Chart, Trace, bars, clock_axis, colour, line, trace
from rvpp.report.large import plants_that_need_a_look
from rvpp.report.views.day import DayView

_PRICES = {
    "day_ahead": ("Day-ahead price", "EUR/MWh"),
    "reserve_up": ("Up reserve price", "EUR/MW per period"),
    "reserve_down": ("Down reserve price", "EUR/MW per period"),
}
_NOTICES = {
    "available": "{:g} MW in service",
    "limit": "at most {:g} MW",
    "offer": "offers {:g} MW",
    "price": "from {:g} EUR/MWh",
    "pause": "paused",
}
_MOST_UNITS_STACKED, _MOST_EXCEPTIONS_DRAWN = 7, 4


def band_charts(view: DayView) -> list[Chart]:
    """Each price and unit: its band, its worst hours within the budgets, and after settlement what happened."""
    if view.bounds is None:
        return []
    labels, charts = DeliveryDay(view.day).labels, []
    units = {row.series: row.name for row in view.bid.schedule} if view.bid else {}
    actual = _what_happened(view.settlement.facts) if view.settlement else {}
    inflows = {f"{row.name}/inflow" for row in view.bid.schedule} if view.bid else set()
    series = {
        name: band
        for name, band in view.bounds.series.items()
        if not units or name in (*_PRICES, *inflows) or name in units
    }
    if view.settings and view.settings.is_large:
        series, actual = _by_bidding_unit(view.settings, series, actual, list(plants_that_need_a_look(view)))
    for name, band in series.items():
        edge: Trace = {"line": {"width": 0, "shape": "hvh", "color": BLUE}, "showlegend": False}
        traces = [
            line("high", labels, band.high, BLUE, **edge),
            line("low", labels, band.low, BLUE, **edge, fill="tonexty", fillcolor="rgba(86,180,233,0.3)"),
            line("median", labels, band.median, BLUE, steps=True),
        ]
        if name in _PRICES and (band.low == band.high).all():
            traces = [line("published", labels, band.median, BLUE, steps=True, showlegend=True)]
        if plain := view.bounds.before_notices.get(name):
            traces.append(line("without notices", labels, plain.median, BLUE, dash="dash", steps=True))
        is_demand = name in units and units[name] != name
        sides = (
            {"price_low": band.low, "price_high": band.high}
            if name == "day_ahead"
            else {name if name in _PRICES else f"unit:{units.get(name)}": band.high if is_demand else band.low}
        )
        worst: list[float | None] = [None] * len(labels)
        for key, bound in sides.items():
            for t in worst_periods(view, key):
                worst[t] = bound[t]
        if any(value is not None for value in worst):
            traces.append(
                trace(
                    "worst within the budgets",
                    labels,
                    worst,
                    mode="markers",
                    marker={"color": VERMILION, "symbol": "diamond", "size": 7},
                )
            )
        if name in actual:
            traces.append(line("actual", labels, actual[name], INK, dash="dot", steps=True))
        title, unit = _PRICES.get(name, (name, "MW"))
        marks = {} if name in _PRICES else notice_marks(view, units.get(name, name))
        charts.append(Chart(title, traces, unit, clock_axis(labels), marks))
    return charts


def _by_bidding_unit(
    portfolio: Portfolio, series: dict[str, Band], actual: dict[str, Array], exceptions: list[str]
) -> tuple[dict[str, Band], dict[str, Array]]:
    """Prices, the first few exceptions, the plants' sums, and then the other units."""
    plants = {plant.name for plant in portfolio.renewables}
    shown = {name: series[name] for name in (*_PRICES, *exceptions[:_MOST_EXCEPTIONS_DRAWN]) if name in series}
    for bidding_unit in portfolio.selling_units:
        if names := [plant.name for plant in portfolio.plants_of(bidding_unit) if plant.name in series]:
            title = f"{bidding_unit}: the sum of {len(names)} plants" if len(names) > 1 else names[0]
            shown[title] = Band(
                **{key: sum(getattr(series[name], key) for name in names) for key in ("low", "median", "high")}
            )
            if all(name in actual for name in names):
                actual = actual | {title: np.sum([actual[name] for name in names], axis=0)}
    return shown | {name: band for name, band in series.items() if name not in plants}, actual


def notice_marks(view: DayView, unit: str | None = None) -> dict[str, Any]:
    """A shaded span for each notice on that unit, or on any."""
    shapes: list[dict[str, Any]] = []
    for notice in view.notices:
        names = [one.name for one in units_under(view.settings, notice)] if view.settings else []
        if (periods := notice.periods(view.day)) and (unit is None or unit in names):
            span = {"type": "rect", "xref": "x", "x0": periods[0] - 0.5, "x1": periods[-1] + 0.5}
            look = {"fillcolor": "rgba(230,159,0,0.18)", "line": {"width": 0}, "layer": "below"}
            text = "<br>" * (len(shapes) % 3) + _notice_label(notice)  # Notices may start together.
            is_late = 2 * periods[0] > DeliveryDay(view.day).periods  # Its label would leave a phone's screen.
            label = {"text": text, "textposition": "top right" if is_late else "top left", "font": {"size": 11}}
            shapes.append(span | look | {"yref": "paper", "y0": 0, "y1": 1, "label": label})
    return {"shapes": shapes} if shapes else {}


def _notice_label(notice: Notice) -> str:
    return f"{html.escape(notice.unit or 'all', quote=False)}: {_NOTICES[notice.kind].format(notice.value)}"


def worst_periods(view: DayView, key: str) -> list[int]:
    if view.exposure is None or view.problem is None:
        return []
    return [t for block in view.exposure.blocks.get(key, ()) for t in view.problem.block(block)]


def schedule_charts(view: DayView) -> list[Chart]:
    if view.bid is None:
        return []
    first = view.bid.first_period  # The bid says nothing of the periods before it.
    labels, rows = DeliveryDay(view.day).labels[first:], view.bid.schedule
    axis, stacked = (
        clock_axis(DeliveryDay(view.day).labels),
        {"barmode": "relative", "bargap": 0.1} | notice_marks(view),
    )
    # Past a handful of units the colours would repeat, so a large portfolio goes by bidding unit.
    names = [row.name if len(rows) <= _MOST_UNITS_STACKED else row.bidding_unit for row in rows]

    def stack(curves: Iterable[Sequence[float]], suffix: str = "", **style: object) -> list[Trace]:
        sums: dict[str, list[float]] = {}
        for name, curve in zip(names, curves, strict=True):
            sums[name] = [a + b for a, b in zip(sums.get(name, [0] * len(labels)), curve[first:], strict=True)]
        return [
            bars(name + suffix, labels, mw, colour(index), legendgroup=index, **style)
            for index, (name, mw) in enumerate(sums.items())
        ]

    power = [row.net_mw.tolist() for row in rows]
    net = [sum(period) for period in zip(*power, strict=True)]
    energy = [*stack(power), line("net", labels, net[first:], INK, steps=True)]
    charts = [
        Chart(
            "Energy by unit",
            energy,
            "MW",
            axis,
            stacked,
            "As this bid plans it. Output is above zero, consumption below.",
        )
    ]
    if any(row.up_mw.any() or row.down_mw.any() for row in rows):
        reserve = stack(row.up_mw.tolist() for row in rows) + stack(
            ((-row.down_mw).tolist() for row in rows), " down", showlegend=False
        )
        note = " Indicative until the afternoon's bid." if view.bid.market.auction.indicative else ""
        charts.append(Chart("Reserve by unit", reserve, "MW", axis, stacked, f"Up above zero, down below.{note}"))
    return charts


def _what_happened(facts: Facts) -> dict[str, Array]:
    prices = {name: facts.newest("price", name) for name in _PRICES if facts.about("price", name)}
    return prices | whole_measurements_mw(facts)


def money_charts(view: DayView) -> list[Chart]:
    if view.settlement is None:
        return []
    delivery = DeliveryDay(view.day)
    labels = delivery.labels
    ledger = view.settlement.ledger
    sums_eur = {
        "energy": ledger.eur(*TRADED),
        "reserve": ledger.eur(Market.RESERVE, "undelivered", "activation"),
        "running cost": ledger.eur(*DELIVERED),
        "imbalance": ledger.eur("imbalance"),
    }
    traces = [bars(name, labels, eur, colour(index)) for index, (name, eur) in enumerate(sums_eur.items()) if eur.any()]
    return [
        Chart("Money by period", traces, "EUR", clock_axis(labels), {"barmode": "relative", "bargap": 0.1}),
        Chart(
            "Imbalance",
            [bars("imbalance", labels, ledger.net_imbalance_mwh() / delivery.period_hours, VERMILION)],
            "MW",
            clock_axis(labels),
            {"bargap": 0.1} | notice_marks(view),
            "Surplus above zero, shortfall below.",
        ),
    ]
