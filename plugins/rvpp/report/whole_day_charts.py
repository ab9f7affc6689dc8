"""The Day's two large charts: held against expected, and the way from expected to settled."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

import numpy as np

from rvpp.account.day import Account
from rvpp.arrays import Array, listed_with_gaps
from rvpp.desk.explain import CAUSES, Explanation
from rvpp.market.calendar import MADRID
from rvpp.report.charts import BLUE, GREEN, INK, VERMILION, Chart, bars, clock_axis, line

_WHOLE = "The whole portfolio"
_MOST_CHOICES = 40


def standing_chart(account: Account, marks: dict[str, Any]) -> Chart:
    """It opens on the whole portfolio, and the reader can pick a bidding unit. `marks` shade the notices."""
    held, expected = account.held_mw(), account.expected_mw()
    most_open = sorted(held, key=lambda bidding_unit: -np.nansum(np.abs(expected[bidding_unit] - held[bidding_unit])))[
        :_MOST_CHOICES
    ]
    groups = {_WHOLE: list(held)} | (
        {bidding_unit: [bidding_unit] for bidding_unit in held if bidding_unit in most_open} if len(held) > 1 else {}
    )
    layout = {"bargap": 0, "barmode": "overlay", "shapes": [*marks.get("shapes", []), *_line_for_now(account)]}
    charts = {
        label: _held_against_expected(
            account.facts.delivery.labels,
            *(np.sum([mw[bidding_unit] for bidding_unit in bidding_units], axis=0) for mw in (held, expected)),
        )
        for label, bidding_units in groups.items()
    }
    return replace(charts[_WHOLE], layout=layout, choices=charts if len(charts) > 1 else {}, chosen=_WHOLE)


def _held_against_expected(labels: list[str], held_mw: Array, expected_mw: Array) -> Chart:
    open_mw, base = np.nan_to_num(expected_mw - held_mw), np.nan_to_num(held_mw).round(3).tolist()
    shading = {"base": base, "opacity": 0.45, "hovertemplate": "%{customdata:,.1f}"}
    traces = [
        *(
            bars(name, labels, mw, colour, customdata=np.abs(mw).round(3).tolist(), **shading)
            for name, mw, colour in (("short", open_mw.clip(max=0), VERMILION), ("long", open_mw.clip(min=0), GREEN))
        ),
        line("held", labels, listed_with_gaps(held_mw), INK, steps=True),
        line("expected", labels, listed_with_gaps(expected_mw), BLUE, dash="dash", steps=True),
    ]
    caption = "Sales and output are above zero. Expected is the readings where they have come, and else the forecast."
    return Chart("Held against expected", traces, "MW", clock_axis(labels), caption=caption)


def _line_for_now(account: Account) -> list[dict[str, Any]]:
    delivery, now = account.facts.delivery, account.facts.now
    if not delivery.start <= now < delivery.end:
        return []
    at = (now - delivery.start) / timedelta(hours=delivery.period_hours) - 0.5
    label = {"text": f" now, {_clock(now)}", "textposition": "start", "textangle": 0, "xanchor": "left"}
    span = {"type": "line", "name": "now", "xref": "x", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
    return [span | {"line": {"color": INK, "width": 2, "dash": "dot"}, "label": label | {"yanchor": "bottom"}}]


def _clock(moment: datetime) -> str:
    return f"{moment.astimezone(MADRID):%H:%M}"


def waterfall(found: Explanation) -> Chart:
    labels = ["Expected", *(CAUSES[cause] for cause in found.causes_eur), "Settled"]
    amounts = [found.expected_eur, *found.causes_eur.values(), found.net_eur]
    texts = [
        f"{round(eur):{'' if at in (0, len(labels) - 1) else '+'},}".replace("-", "−") for at, eur in enumerate(amounts)
    ]
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "y": labels,
        "x": amounts,
        "measure": ["absolute", *["relative"] * len(found.causes_eur), "absolute"],
        "text": texts,
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "connector": {"line": {"color": INK, "width": 0.5}},
        **{
            key: {"marker": {"color": one}}
            for key, one in (("increasing", GREEN), ("decreasing", VERMILION), ("totals", BLUE))
        },
    }
    levels = [0, *accumulate(amounts[:-1])]
    room = 0.35 * (max(levels) - min(levels)) or 1
    x_axis = {"title": {"text": "EUR"}, "range": [min(levels) - room * (min(levels) < 0), max(levels) + room]}
    layout = {"yaxis": {"type": "category", "autorange": "reversed", "showgrid": False}, "showlegend": False}
    return Chart("From expected to settled", [trace], "", x_axis, layout)
