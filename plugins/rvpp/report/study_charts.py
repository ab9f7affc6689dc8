"""The charts of many days or many budgets."""

from collections.abc import Collection, Mapping
from datetime import date
from itertools import accumulate
from statistics import fmean
from typing import TYPE_CHECKING, Any

from rvpp.portfolio.model import Portfolio
from rvpp.report.charts import BLUE, DASHES, INK, ORANGE, VERMILION, Chart, Trace, bars, colour, line, trace
from rvpp.report.views.history import HistoryView
from rvpp.studies.tuning import Tuning

if TYPE_CHECKING:
    from rvpp.studies.assessment import Assessment

_DATE_AXIS = {"type": "date", "title": {"text": "Delivery day"}, "hoverformat": "%Y-%m-%d"}
_FEW_DAYS, _DAY_MS = 7, 86_400_000
_SMOOTHING_DAYS = 14


def _date_axis(first: date, last: date) -> dict[str, object]:
    """Over a few days, Plotly would put ticks at the hours too."""
    return {**_DATE_AXIS, **({"dtick": _DAY_MS} if (last - first).days < _FEW_DAYS else {})}


def profit_charts(daily_eur: Mapping[date, Mapping[str, float]], gaps: Collection[date] = ()) -> list[Chart]:
    """Only days on which every line has a value are summed, so that the lines compare. The lines break at `gaps`."""
    names = list(dict.fromkeys(name for earned in daily_eur.values() for name in earned))
    days = sorted(day for day, earned in daily_eur.items() if len(earned) == len(names))
    if not days:
        return []
    shown = sorted({*days, *gaps})
    x = [str(day) for day in shown]
    axis = _date_axis(shown[0], shown[-1])
    style: Trace = {"mode": "lines+markers", "marker": {"size": 4}} if len(days) < 3 or gaps else {}

    def sums(name: str, against: str | None) -> list[float | None]:
        amounts = (
            (daily_eur[day][against] - daily_eur[day][name]) if against else daily_eur[day][name] for day in days
        )
        by_day = dict(zip(days, accumulate(amounts), strict=True))
        return [by_day.get(day) for day in shown]

    def lines(against: str | None) -> list[Trace]:
        traces = [
            line(name, x, sums(name, against), colour(index), dash=DASHES[index % 4], **style)
            for index, name in enumerate(names)
            if name != against
        ]
        return traces + _gap_marks([str(day) for day in gaps])

    charts = [Chart("Cumulative net profit", lines(None), "EUR", axis)]
    if "perfect" in names and len(names) > 1:
        charts.append(
            Chart(
                "Cumulative regret",
                lines("perfect"),
                "EUR",
                axis,
                caption="What perfect foresight would have earned more. Lower is better.",
            )
        )
    return charts


def period_charts(fleet: Mapping[str, Any], key: str) -> list[Chart]:
    """Profit and net imbalance by `day` or by `month`. A bar that lacks a portfolio or a day is hatched."""
    rows = {row[key]: row for row in fleet[f"{key}s"]}
    gap_days = {gap["day"] for gap in fleet["gaps"]}
    lacking: set[Any] = {f"{day:%Y-%m}" for day in gap_days}
    if key == "day":
        lacking = {day for day in gap_days if f"{day:%Y-%m}" == fleet["month"]}
    if fleet["not_counted"]:
        lacking |= set(rows)
    labels = {period: f"{period:%d %b}" if key == "day" else period for period in sorted({*rows, *lacking})}
    x = list(labels.values())
    axis = {"type": "category", "categoryarray": x, "nticks": 8, "range": [-0.5, max(len(x), _FEW_DAYS) - 0.5]}
    hatching = {"shape": ["/" if period in lacking else "" for period in labels]}
    charts = []
    for title, column, unit, hue in (
        ("Profit", "net_eur", "EUR", BLUE),
        ("Net imbalance", "net_imbalance_mwh", "MWh", ORANGE),
    ):
        amounts = bars(title.lower(), x, (rows.get(period, {}).get(column) for period in labels), hue)
        amounts["marker"]["pattern"] = hatching
        charts.append(
            Chart(f"{title} by {key}", [amounts, *_gap_marks([labels[one] for one in sorted(lacking)])], unit, axis)
        )
    return charts if labels else []


def _gap_marks(x: list[str]) -> list[Trace]:
    marker = {"color": VERMILION, "symbol": "x", "size": 8}
    return (
        [trace("not whole", x, [0] * len(x), mode="markers", marker=marker, hovertemplate="not whole<extra></extra>")]
        if x
        else []
    )


def coverage_charts(view: HistoryView) -> list[Chart]:
    tails = {str(settled.day): _tails_shown(view.settings, settled.tails) for settled in view.settled}
    names = list(dict.fromkeys(name for own in tails.values() for name in own))
    if not names:
        return []
    ends, charts = [str(view.settled[0].day), str(view.settled[-1].day)], []
    for side, title in enumerate(("Periods below the low bound", "Periods above the high bound")):
        traces = []
        for index, name in enumerate(names):
            known = [(day, 100 * own[name][side]) for day, own in tails.items() if name in own]
            shares = [share for _, share in known]
            means = (fmean(shares[max(0, end - _SMOOTHING_DAYS) : end]) for end in range(1, len(shares) + 1))
            traces.append(line(name.replace("day_ahead", "price"), [day for day, _ in known], means, colour(index)))
        traces.append(line("aim", ends, [50 * (1 - view.coverage)] * 2, INK, dash="dash"))
        charts.append(
            Chart(
                title,
                traces,
                "% of periods",
                _date_axis(view.settled[0].day, view.settled[-1].day),
                caption=f"The mean of the last {_SMOOTHING_DAYS} settled days.",
            )
        )
    return charts


def _tails_shown(portfolio: Portfolio, tails: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """A large portfolio shows the mean of each bidding unit."""
    if not portfolio.is_large:
        return tails
    groups = {
        bidding_unit: [unit.name for unit in portfolio.members(bidding_unit) if unit.name in tails]
        for bidding_unit in portfolio.sides
    }
    groups = {"day_ahead": ["day_ahead"] * ("day_ahead" in tails)} | groups
    return {
        bidding_unit: (fmean(tails[name][0] for name in names), fmean(tails[name][1] for name in names))
        for bidding_unit, names in groups.items()
        if names
    }


def frontier_charts(tuning: Tuning) -> list[Chart]:
    charts = []
    frontier = sorted((one for one in tuning.candidates if one.on_frontier), key=lambda one: one.earlier.mean_eur)
    for span, title in (("earlier", "Chosen on"), ("later", "Then, on")):
        traces = []
        for name, members, style in (
            ("budgets tried", tuning.candidates, {"mode": "markers", "marker": {"color": BLUE, "size": 7}}),
            (
                "frontier when chosen",
                frontier,
                {
                    "mode": "lines+markers" if span == "earlier" else "markers",
                    "marker": {"color": ORANGE, "size": 10, "symbol": "square"},
                },
            ),
            (
                "chosen",
                [tuning.chosen],
                {"mode": "markers", "marker": {"color": VERMILION, "size": 15, "symbol": "star"}},
            ),
        ):
            trials = [getattr(one, span) for one in members]
            text = [f"{one.steps}, prices {one.price_hours} h, units {one.unit_hours} h" for one in members]
            hover = "%{text}<br>mean %{y:,.0f} EUR<br>worst 5% %{x:,.0f} EUR<extra></extra>"
            traces.append(
                trace(
                    name,
                    [t.worst_5_percent_eur for t in trials],
                    [t.mean_eur for t in trials],
                    text=text,
                    hovertemplate=hover,
                    **style,
                )
            )
        first, last = getattr(tuning, span)
        x_axis = {"title": {"text": "Mean of the worst 5% of days, EUR"}}
        charts.append(
            Chart(
                f"{title} {first} to {last}",
                traces,
                "Mean daily profit, EUR",
                x_axis,
                {"hovermode": "closest"},
                "Up and to the right is better.",
            )
        )
    return charts


def assessment_charts(assessment: "Assessment") -> list[Chart]:
    models = list(dict.fromkeys(result.model for result in assessment.results))
    charts = []
    for key, title, unit in (
        ("net_eur", "Net profit", "EUR"),
        ("operating_eur", "Operating profit", "EUR"),
        ("penalty_eur", "Penalty", "EUR"),
        ("seconds", "Time to solve", "s"),
    ):
        traces = []
        for index, model in enumerate(models):
            own = [result for result in assessment.results if result.model == model]
            traces.append(
                line(
                    model,
                    [r.budget for r in own],
                    [getattr(r, key) for r in own],
                    colour(index),
                    dash=DASHES[index],
                    mode="lines+markers",
                )
            )
        charts.append(Chart(title, traces, unit, {"title": {"text": "Budget, blocks"}, "dtick": 1}))
    return charts
