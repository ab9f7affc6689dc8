"""The pieces of a chart, as plain data for Plotly in the browser."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

Trace = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart. The page's script turns INK into the text colour.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#B8A900",
)  # fmt: skip
INK = "ink"
DASHES = ("solid", "dash", "dot", "dashdot")


@dataclass(frozen=True)
class Chart:
    title: str
    traces: list[Trace]
    y_title: str
    x_axis: dict[str, Any]
    layout: dict[str, Any] = field(default_factory=dict)
    caption: str = ""
    choices: dict[str, "Chart"] = field(default_factory=dict)
    """Others that the reader may switch to, by their label."""
    chosen: str = ""

    @property
    def figure(self) -> dict[str, Any]:
        return {
            "data": self.traces,
            "choices": {label: {"data": one.traces, "caption": one.caption} for label, one in self.choices.items()},
            "layout": {"xaxis": self.x_axis, "yaxis": {"title": {"text": self.y_title, "standoff": 8}}, **self.layout},
        }


def clock_axis(labels: list[str]) -> dict[str, Any]:
    ticks = [label for label in labels if label.endswith(":00") and int(label[:2]) % 3 == 0]
    span = [-0.5, len(labels) - 0.5]
    return {
        "type": "category",
        "categoryarray": labels,
        "tickvals": ticks,
        "range": span,
        "title": {"text": "Madrid time"},
    }


def trace(name: str, x: Sequence[object], y: Iterable[float | None], **style: Any) -> Trace:
    # Plotly reads names as a kind of HTML.
    return {
        "name": html.escape(name, quote=False),
        "x": list(x),
        "y": [None if v is None else round(float(v), 3) for v in y],
        **style,
    }


def line(
    name: str,
    x: Sequence[object],
    y: Iterable[float | None],
    colour: str,
    *,
    dash: str = "solid",
    steps: bool = False,
    **style: Any,
) -> Trace:
    return trace(
        name,
        x,
        y,
        **(
            {
                "mode": "lines",
                "line": {"color": colour, "width": 2, "dash": dash, "shape": "hvh" if steps else "linear"},
            }
            | style
        ),
    )


def bars(name: str, x: Sequence[object], y: Iterable[float | None], colour: str, **style: Any) -> Trace:
    return trace(name, x, y, type="bar", marker={"color": colour}, **style)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]
