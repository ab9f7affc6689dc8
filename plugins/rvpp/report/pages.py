"""The pages: what each one hands to its template."""

import calendar
import hashlib
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlencode

from rvpp.account.bill import Bill
from rvpp.account.position import label_of
from rvpp.desk.gate_states import Verdict
from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID, ONE_DAY, DeliveryDay, end_of_month
from rvpp.market.collateral import collateral_eur
from rvpp.market.order import Order
from rvpp.portfolio.folder import Broken
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice
from rvpp.portfolio.trades import TRADE_MARKETS, NeedsConfirming
from rvpp.report import curve_chart, day_charts, large, position_charts, rendering, statement, study_charts
from rvpp.report.views.bills import bill_data, bridge_of, items_of, shares_of
from rvpp.report.views.day import DayView
from rvpp.report.views.desk import STATUSES, DeskView
from rvpp.report.views.history import HistoryView
from rvpp.sources.trade_book import TradeBook
from rvpp.store.record import Record
from rvpp.studies.tuning import Tuning

if TYPE_CHECKING:
    from rvpp.desk.preview import Preview
    from rvpp.report.reconcile import Reconciled
    from rvpp.report.views.decision import DecisionView
    from rvpp.studies.assessment import Assessment
    from rvpp.studies.backtest import Backtest

MOST_UPLOAD_BYTES = 8 << 20
_PAGE_LENGTH = 50
_MOST_SHOWN_OPEN = 5
_MOST_TRADES_SHOWN = 200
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
    editable: Collection[str] = ()
    """The portfolios that the reader may change."""
    token: str = ""
    """Proves that a form came from one of these pages."""
    backfilled: bool = False
    """The reader has asked to count backfilled days, which every link to a page with sums passes on."""

    def link(self, address: str, **query: object) -> str:
        given = {"backfilled": 1 if self.backfilled else None} | query
        terms = urlencode({key: value for key, value in given.items() if value is not None}, quote_via=quote)
        return f"{address}?{terms}" if terms else address

    def history(self, portfolio: str) -> str:
        return f"{self.root}/portfolios/{quote(portfolio)}"

    def notices(self, portfolio: str) -> str:
        return f"{self.history(portfolio)}/notices"

    def trades(self, portfolio: str) -> str:
        return f"{self.history(portfolio)}/trades"

    def trade_of(self, portfolio: str, order: Order) -> str:
        """Returns the address of the form for a trade, filled in as if the whole order had met its limit."""
        span = {"from": order.start, "to": order.end}
        times = {key: f"{moment.astimezone(MADRID):%Y-%m-%dT%H:%M}" for key, moment in span.items()}
        terms = {"unit": order.unit, "side": order.side, **times, "mw": order.mw, "price": order.price_eur_mwh}
        return f"{self.trades(portfolio)}?{urlencode(terms)}"

    def day(self, portfolio: str, day: date, run: str | None = None) -> str:
        return self.link(f"{self.history(portfolio)}/{day}", run=run)

    def decision(self, portfolio: str, request: Record) -> str:
        return f"{self.history(portfolio)}/{request.day}/decide?run={quote(request.run)}"


def desk(
    site: Site, views: list[DeskView], broken: list[Broken], folder: str | None, page: int = 1, unseen: int = 0
) -> str:
    """`folder` is given when it holds no portfolio at all, and `unseen` counts those not yet looked at."""
    found = Counter(gate.status for view in views for gate in view.pending)
    pages = max(1, math.ceil(len(views) / _PAGE_LENGTH))
    page = min(max(page, 1), pages)
    return _render(
        "desk",
        site,
        views=sorted(views, key=lambda view: view.urgency)[(page - 1) * _PAGE_LENGTH : page * _PAGE_LENGTH],
        broken=broken,
        folder=folder,
        counts={status: found[status] for status in STATUSES if found[status]},
        all_out=bool(found) and set(found) <= {"published", "nothing to trade", "not due"} and not unseen,
        needing=len(broken) + sum(view.troubles for view in views),
        oldest=min((view.seen_at for view in views), default=site.now),
        unseen=unseen,
        page=page,
        pages=pages,
        is_small=len(views) <= _MOST_SHOWN_OPEN,
        most_open=_MOST_SHOWN_OPEN,
    )


def done(
    site: Site,
    portfolio: str,
    text: str,
    outdated: Sequence[Verdict] = (),
    oversold: Mapping[date, float] = {},
) -> str:
    """What a form or a button did, and what it leaves to do."""
    return _render("done", site, portfolio=portfolio, text=text, outdated=outdated, oversold=oversold)


def refused(site: Site, text: str) -> str:
    """Why a form changed nothing."""
    return _render("refused", site, text=text[0].upper() + text[1:])


def notices(
    site: Site,
    portfolio: Portfolio,
    standing: Sequence[Notice],
    typed: Mapping[str, str] = {},
    *,
    faults: Sequence[str] = (),
    refusal: str = "",
    preview: "Preview | None" = None,
    is_edited: bool = False,
    ended: Sequence[Notice] = (),
    page: int = 1,
) -> str:
    """A portfolio's notices and the form for another, filled in as it was `typed`."""
    groups = {
        "Units": {unit.name: f"{unit.name} · {unit.size_mw:g} MW" for unit in portfolio.units},
        "Bidding units": {
            bidding_unit: bidding_unit
            for bidding_unit in portfolio.sides
            if portfolio.members(bidding_unit)[0].name != bidding_unit
        },
        "Connections": {one.name: one.name for one in portfolio.connections},
    }
    refusal = refusal[:1].upper() + refusal[1:]
    about = {"portfolio": portfolio.name, "standing": standing, "groups": groups, "faults": faults}
    form = {"typed": typed, "previewed": fingerprint(typed), "is_edited": is_edited}
    pages = max(1, math.ceil(len(ended) / _PAGE_LENGTH))
    page = min(max(page, 1), pages)
    past = {"ended": ended[(page - 1) * _PAGE_LENGTH : page * _PAGE_LENGTH], "page": page, "pages": pages}
    return _render("notices", site, **about, **form, **past, refusal=refusal, preview=preview)


def trades(
    site: Site,
    portfolio: Portfolio,
    book: TradeBook,
    typed: Mapping[str, str] = {},
    *,
    day: date | None = None,
    error: BadInput | None = None,
) -> str:
    """Returns a portfolio's trades and the form for another, filled in as it was `typed`."""
    refusal = str(error or "")
    return _render(
        "trades",
        site,
        portfolio=portfolio.name,
        units={code: ", ".join(unit.name for unit in portfolio.members(code)[:3]) for code in portfolio.sides},
        markets={market: label_of(market) for market in TRADE_MARKETS},
        book=book,
        shown=sorted(book.trades, key=lambda trade: trade.known_at, reverse=True)[:_MOST_TRADES_SHOWN],
        day=day,
        typed=typed,
        refusal=refusal[:1].upper() + refusal[1:],
        needs_confirming=isinstance(error, NeedsConfirming),
    )


def fingerprint(typed: Mapping[str, str]) -> str:
    """Returns a mark of a form's fields, by which an edit that was made under its preview is noticed."""
    return hashlib.sha256(repr(sorted(typed.items())).encode()).hexdigest()[:16]


def fleet(site: Site, data: Mapping[str, Any], *, page: int = 1, unseen: int = 0) -> str:
    pages = max(1, math.ceil(len(data["portfolios"]) / _PAGE_LENGTH))
    page, month = min(max(page, 1), pages), date.fromisoformat(f"{data['month']}-01")
    return _render(
        "fleet",
        site,
        data=data,
        month=month,
        neighbours=_neighbours(month),
        portfolios=data["portfolios"][(page - 1) * _PAGE_LENGTH : page * _PAGE_LENGTH],
        charts=study_charts.period_charts(data, "day") + study_charts.period_charts(data, "month"),
        unseen=unseen,
        page=page,
        pages=pages,
    )


def bill(site: Site, own: Bill) -> str:
    return _render("bill", site, bill=own, data=bill_data(own), items=items_of(own))


def decision(site: Site, view: "DecisionView", answers_at: str | None) -> str:
    """`answers_at` is Airflow's own address for the answer. It is None for a reader who may not give one."""
    return _render("decision", site, view=view, answers_at=answers_at)


def signed_out(site: Site, login: str, back: str, desk_address: str) -> str:
    """It stands alone, since the reader cannot fetch the assets."""
    return _render("signed_out", site, login=login, back=back, desk_address=desk_address)


def reconciled(site: Site, found: "Reconciled") -> str:
    return _render("reconciled", site, found=found)


def day(site: Site, view: DayView) -> str:
    delivery = DeliveryDay(view.day)
    causes = {
        _CAUSES.get(key, key.removeprefix("unit:")): delivery.spans(periods)
        for key in (view.exposure.blocks if view.exposure else ())
        if (periods := day_charts.worst_periods(view, key)) and not (large.is_large(view) and key.startswith("unit:"))
    }
    charts = {
        name: make(view)
        for name, make in (
            ("bands", day_charts.band_charts),
            ("schedule", day_charts.schedule_charts),
            ("curve", curve_chart.curve_charts),
            ("position", position_charts.position_charts),
            ("storages", position_charts.storage_charts),
            ("money", day_charts.money_charts),
        )
    }
    if whole := view.whole:
        from rvpp.report.whole_day_charts import standing_chart, waterfall

        charts["standing"] = [standing_chart(whole.account, day_charts.notice_marks(view))] if whole.account else []
        charts["causes"] = [waterfall(whole.explanation)] if whole.explanation else []
    collateral = collateral_eur(view.bid) if view.bid and view.bid.energy else None
    return _render(
        "day",
        site,
        view=view,
        exceptions=large.plants_that_need_a_look(view),
        labels=delivery.labels,
        causes=causes,
        charts=charts,
        collateral_eur=collateral,
    )


def history(site: Site, view: HistoryView) -> str:
    daily = {settled.day: {"ours": settled.money.net_eur, **settled.yardsticks_eur} for settled in view.settled}
    groups = large.by_bidding_unit(view.settings, view.statement.by_unit) if view.settings.is_large else {}
    lines = [total for total, _ in groups.values()] or view.statement.by_unit
    months = sorted({(day.year, day.month) for day in view.days}, reverse=True)
    return _render(
        "history",
        site,
        view=view,
        months=[(date(year, month, 1), calendar.Calendar().monthdatescalendar(year, month)) for year, month in months],
        statuses={day: min(by_market.values(), key=STATUSES.index) for day, by_market in view.days.items()},
        daily={day: settled.money.net_eur for day, settled in view.every_settled.items()},
        total=statement.figures(view.statement.total),
        shares=shares_of(view.bills) if view.bills else [],
        bridge=bridge_of(view.bills) if view.bills else [],
        neighbours=_neighbours(view.month),
        most_upload_bytes=MOST_UPLOAD_BYTES,
        units={line.unit: statement.figures(line) for line in lines},
        members={
            bidding_unit: {one.unit: statement.figures(one) for one in own} for bidding_unit, (_, own) in groups.items()
        },
        profit=study_charts.profit_charts({day: {"ours": eur["ours"]} for day, eur in daily.items()}, view.gaps),
        baselines=study_charts.profit_charts(daily, view.gaps),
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


def _neighbours(month: date) -> list[str]:
    return [f"{day:%Y-%m}" for day in (month - ONE_DAY, end_of_month(month) + ONE_DAY)]


def _render(template: str, site: Site, **context: Any) -> str:
    return rendering.render(template, site=site, **context)
