"""The day that `make ui` shows off: a battery beside a plant, and an outage that the last auction buys back."""

from datetime import datetime

import numpy as np
import pytest

from rvpp.market.auctions import Market
from rvpp.report import pages, position_charts
from rvpp.report.views.day import day_of_the_desk
from rvpp.report.views.history import history_view
from rvpp.report.whole_day_charts import standing_chart
from rvpp.store.names import installed_in
from rvpp.studies.baselines import settle_with_baselines
from scripts.demo_days import HYBRID, as_of, bid, hybrid_in, wind_outage
from tests.support import DAY

LATER = datetime.fromisoformat("2025-06-20T09:00+02:00")
SITE, OUTAGE = pages.Site("/rvpp", LATER), slice(16, 22)
pytestmark = pytest.mark.xdist_group("hybrid_day")


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    settings = hybrid_in(tmp_path_factory.mktemp("hybrid"))
    settings = settings.replace(forecasting=settings.forecasting.replace(history_days=16))
    wind_outage(settings, DAY)
    for market in settings.markets:
        bid(settings, DAY, market)
    with as_of(LATER):
        settle_with_baselines(settings, DAY, DAY)
    return settings


def view_of(hybrid, run=None):
    return day_of_the_desk(hybrid, DAY, LATER, run)


def lines(chart):
    return {trace["name"]: np.array(trace["y"]) for trace in chart.traces}


def test_the_examples_can_share_a_folder():
    portfolios, broken = installed_in(HYBRID.parent)
    names = {one.name for one in portfolios}
    assert names == {"demo", "example", "hybrid", "hydro", "pumped", "solar-thermal", "biomass"}
    assert not broken


def test_the_position_shows_the_outage_bought_back_and_nothing_delivered(hybrid):
    view = view_of(hybrid)
    chart = position_charts.position_charts(view)[0].choices["WIND02"]
    mw = lines(chart)
    assert mw["intraday 3"][OUTAGE].sum() < -10
    assert not mw["position"][OUTAGE].any()
    standing = lines(standing_chart(view.whole.account, {}).choices["WIND02"])
    assert not standing["held"][OUTAGE].any() and not standing["expected"][OUTAGE].any()
    (left,) = view.whole.open
    assert left.value_eur - left.cost_eur == pytest.approx(view.settled.money.imbalance_eur, abs=0.5)
    causes = view.whole.explanation.causes_eur
    assert causes["notices"] < -1000 and causes["later_bids"] > 0
    assert not view.settlement.facts.newest("actual", "wind")[OUTAGE].any()
    (mark,) = chart.layout["shapes"]
    assert (mark["x0"], mark["x1"], mark["label"]["text"]) == (15.5, 21.5, "wind: 0 MW in service")


def test_the_battery_is_drawn_within_its_limits_and_has_its_cycles_in_the_history(hybrid):
    drawn = lines(*position_charts.storage_charts(view_of(hybrid)))
    assert 4 <= drawn["stored, MWh"].min() < drawn["stored, MWh"].max() <= 80
    assert -20 <= drawn["power, MW"].min() < 0 < drawn["power, MW"].max() <= 20
    assert "Cycles" in pages.history(SITE, history_view(hybrid, LATER))


def test_no_way_of_bidding_shows_its_profit_without_its_imbalance(hybrid):
    day, history = view_of(hybrid), history_view(hybrid, LATER)
    paper, perfect = (day.settled.baselines[name] for name in ("paper", "perfect"))
    assert paper.balance.net_mwh < -10, "It cannot buy the outage back."
    assert paper.balance.absolute_mwh >= -paper.balance.net_mwh and perfect.balance.absolute_mwh == 0
    assert history.comparison == {"ours": (day.settled.money.net_eur, day.settled.balance), **day.settled.baselines}
    figures = (paper.net_eur, paper.balance.net_mwh, paper.balance.absolute_mwh)
    row = "<th>paper</th>" + "".join(f"<td>{value:,.0f}</td>".replace("-", "−") for value in figures)
    assert row in pages.day(SITE, day) and row in pages.history(SITE, history)


def test_every_auction_has_a_page_and_an_intraday_one_says_what_it_trades(hybrid):
    for run in view_of(hybrid).runs:
        assert ("To buy" in pages.day(SITE, view_of(hybrid, run.run))) == (run.market is not Market.DAY_AHEAD)
