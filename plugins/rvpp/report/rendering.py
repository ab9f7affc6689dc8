"""The templates, their filters and the assets. Jinja escapes every value, so text from outside stays text."""

import functools
import importlib.util
from datetime import timedelta
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from rvpp.market.auctions import Market
from rvpp.market.calendar import MADRID, ONE_DAY
from rvpp.portfolio.notices import KINDS

ASSETS = ("rvpp.css", "rvpp.js", "plotly.min.js")
WHY_PERFECT_IS_BEATEN = (
    "`perfect` stays balanced and knows only each auction's own prices, so a lean or a lucky spread can beat it."
)


def render(template: str, **context: Any) -> str:
    return _environment().get_template(f"{template}.html").render(**context)


def compile_templates() -> None:
    """For a server, which would otherwise do it while a reader waits."""
    for name in _environment().list_templates(extensions=["html"]):
        _environment().get_template(name)


def load_day_page() -> None:
    for template in ("day.html", "day_bid.html", "base.html", "parts.html", "gate.html", "forms.html"):
        _environment().get_template(template)


@functools.cache
def asset(name: str) -> str:
    if name == "plotly.min.js" and (plotly := importlib.util.find_spec("plotly")) and plotly.origin:
        return (Path(plotly.origin).parent / "package_data" / name).read_text(encoding="utf-8")
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def _duration(span: timedelta) -> str:
    minutes = int(abs(span.total_seconds()) // 60)
    if minutes >= 48 * 60:
        return f"{minutes // (24 * 60)} days"
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes >= 60 else f"{minutes} min"


def _number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else f"{round(value, digits) + 0:,.{digits}f}".replace("-", "−")


def _share(share: float | None, digits: int = 0) -> str:
    return "–" if share is None else f"{_number(100 * share, digits)}%"


@functools.cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("rvpp.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "share": _share,
        "duration": _duration,
        "madrid": lambda moment, form="%H:%M": moment.astimezone(MADRID).strftime(form),
    }
    environment.globals["why_perfect_is_beaten"] = WHY_PERFECT_IS_BEATEN.replace("`", "'")
    environment.globals |= {"asset": asset, "one_day": ONE_DAY, "markets": list(Market), "kinds": KINDS}
    return environment
