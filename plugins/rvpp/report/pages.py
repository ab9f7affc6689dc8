"""The pages. Jinja escapes every value, so names and error texts from outside stay text."""

import calendar
import functools
import importlib.util
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from rvpp.evaluate.tuning import Tuning
from rvpp.market.calendar import MADRID, ONE_DAY, DeliveryDay
from rvpp.pipeline.gates import Status
from rvpp.portfolio.folder import Broken
from rvpp.report import curve_chart, day_charts, study_charts
from rvpp.report.views.day import DayView
from rvpp.report.views.desk import DeskView
from rvpp.report.views.history import HistoryView

if TYPE_CHECKING:
    from rvpp.studies.assessment import Assessment
    from rvpp.studies.backtest import Backtest

ASSETS = ("rvpp.css", "rvpp.js", "plotly.min.js")
_STATUSES: tuple[Status, ...] = get_args(Status)
_CAUSES = {
    "price_low": "Low price",
    "price_high": "High price",
    "reserve_up": "Low up reserve price",
    "reserve_down": "Low down reserve price",
}


@dataclass(frozen=True)
class Site:
    root: str | None
    """Where the pages are mounted. None makes one self-contained file, without links."""
    now: datetime

    def history(self, portfolio: str) -> str:
        return f"{self.root}/portfolios/{quote(portfolio)}"

    def day(self, portfolio: str, day: date, run: str | None = None) -> str:
        return f"{self.history(portfolio)}/{day}" + (f"?run={quote(run)}" if run else "")


def desk(site: Site, views: list[DeskView], broken: list[Broken], folder: str | None) -> str:
    """`folder` is given when it holds no portfolio at all."""

    def trouble(view: DeskView) -> int:
        return min(
            _STATUSES.index("damaged" if view.errors and gate.status == "published" else gate.status)
            for gate in view.gates
        )

    gates = [gate for view in views for gate in view.gates]
    counts = {status: count for status in _STATUSES if (count := sum(gate.status == status for gate in gates))}
    calm = _STATUSES[_STATUSES.index("running") :]
    # A gate that is damaged only by its portfolio's store is counted with that portfolio.
    troubled = [gate for gate in gates if gate.status not in calm and (gate.status != "damaged" or gate.note)]
    needing = len(broken) + sum(bool(view.errors) for view in views) + len(troubled)
    return _render(
        "desk", site, views=sorted(views, key=trouble), broken=broken, folder=folder, counts=counts, needing=needing
    )


def day(site: Site, view: DayView) -> str:
    delivery = DeliveryDay(view.day)
    causes = {
        _CAUSES.get(key, key.removeprefix("unit:")): delivery.spans(periods)
        for key in (view.exposure.blocks if view.exposure else ())
        if (periods := day_charts.worst_periods(view, key))
    }
    charts = {
        name: make(view)
        for name, make in (
            ("bands", day_charts.band_charts),
            ("schedule", day_charts.schedule_charts),
            ("curve", curve_chart.curve_charts),
            ("money", day_charts.money_charts),
        )
    }
    return _render("day", site, view=view, labels=delivery.labels, causes=causes, charts=charts)


def history(site: Site, view: HistoryView) -> str:
    daily = {settled.day: {"ours": settled.money.net_eur, **settled.yardsticks_eur} for settled in view.settled}
    months = sorted({(day.year, day.month) for day in view.days}, reverse=True)
    return _render(
        "history",
        site,
        view=view,
        months=[(date(year, month, 1), calendar.Calendar().monthdatescalendar(year, month)) for year, month in months],
        statuses={day: min(by_market.values(), key=_STATUSES.index) for day, by_market in view.days.items()},
        daily=daily,
        profit=study_charts.profit_charts(daily),
        coverage=study_charts.coverage_charts(view),
        frontier=study_charts.frontier_charts(view.tuning) if view.tuning else [],
    )


def backtest(site: Site, result: "Backtest") -> str:
    return _render("backtest", site, result=result, charts=study_charts.profit_charts(result.daily_eur))


def tuning(site: Site, result: Tuning) -> str:
    return _render("tuning", site, tuning=result, frontier=study_charts.frontier_charts(result))


def assessment(site: Site, result: "Assessment") -> str:
    return _render("assessment", site, result=result, charts=study_charts.assessment_charts(result))


def notice(site: Site, title: str, text: str) -> str:
    return _render("notice", site, title=title, text=text)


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
        "duration": _duration,
        "madrid": lambda moment, form="%H:%M": moment.astimezone(MADRID).strftime(form),
    }
    environment.globals |= {"asset": asset, "one_day": ONE_DAY}
    return environment


def _render(template: str, site: Site, **context: Any) -> str:
    return _environment().get_template(f"{template}.html").render(site=site, **context)
