"""The range of a day's profit: where it shows, what it holds, and that it adds up as the account does."""

import re
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from rvpp import api
from rvpp.bids.profit_range import profits_eur
from rvpp.desk.alerts import summary_lines
from rvpp.desk.gather import outturn
from rvpp.market.auctions import FIRST
from rvpp.market.profit_range import ProfitRange, RangeScore
from rvpp.pipeline.run import Run
from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.views.data import bid_data
from rvpp.report.views.history import history_view
from rvpp.store.record import RANGE_KEYS
from tests.support import bid_of, close
from tests.whole_days.site import DAY, EVE, Site, bess, breeze, file, series, wind, wobble

MORNING = f"{EVE} 10:40"


def range_of(bid):
    return ProfitRange(*(bid[key] for key in RANGE_KEYS))


def test_a_new_stores_first_bid_has_its_range_first_everywhere(at):
    site = Site(at, renewables=[wind()])
    printed = at(MORNING, "bid", ".", "--day", DAY, "--out", "out").out
    bid = site.bid(MORNING)
    expected = range_of(bid)
    assert expected.p10_eur < expected.p50_eur < expected.p90_eur
    assert str(expected) in printed.splitlines()[0]
    figures = re.findall(r"<dd>([\d,]+) ", Path("out/report.html").read_text())
    assert figures[:3] == [f"{eur:,.0f}" for eur in expected]

    portfolio = load_portfolio(Path("portfolio.toml"))
    assert range_of(vars(api.bid(portfolio, DAY))) == expected
    assert range_of(bid_data(portfolio, date.fromisoformat(DAY), FIRST)) == expected
    assert str(expected) in summary_lines(Run.open(portfolio.address("store"), f"{DAY}/{bid['run']}").record)[0]
    assert at(MORNING, "replay", ".", "--day", DAY, "--json").json["differences"] == []


def test_the_guard_holds_a_bid_by_its_p10_and_no_later_auction(at):
    site = Site(at, renewables=[wind()], intraday={"auctions": [1]})
    p10_eur = at(MORNING, "bid", ".", "--day", DAY, "--json").json["profit_p10_eur"]
    site.set(guards={"min_profit_p10_eur": p10_eur + 1})
    assert at(MORNING, "bid", ".", "--day", DAY, "--publish").status == 3
    site.set(guards={"min_profit_p10_eur": p10_eur})
    assert site.bid(MORNING)["guards"] == []
    site.set(guards={"min_profit_p10_eur": 1e9})
    later = site.bid(f"{EVE} 14:40", "intraday_1")
    assert later["guards"] == [] and later["profit_p10_eur"] is None


def test_a_lost_outlook_costs_the_range_and_trips_its_guard_but_keeps_the_bid(at):
    Site(at, renewables=[wind()], guards={"min_profit_p10_eur": -1e9})
    at(MORNING, "check", ".")
    run = Run.start(load_portfolio(Path("portfolio.toml")), date.fromisoformat(DAY), FIRST, "live")
    run.fetch()
    run.forecast()
    (run.store.folder(run.reference) / "outlook.npz").write_bytes(b"torn")
    run.solve()
    run.validate()
    assert run.outcome.profit_range is None and run.record.state == "needs_approval"


def test_standstills_that_nobody_announced_are_in_the_range_though_not_in_the_bounds(at):
    site = Site(at, renewables=[wind()], forecasting={"history_days": 23})
    usual = site.bid(MORNING)
    series("wind.csv", forecast=breeze, actual=lambda t: (breeze(t) + wobble(t)) * (t.day % 4 > 0))
    failing = site.bid(MORNING)
    assert failing["expected_eur"] == pytest.approx(usual["expected_eur"], rel=0.01)
    assert failing["profit_p10_eur"] < 0 < 0.9 * usual["expected_eur"] < usual["profit_p10_eur"]


def factory():
    series("load.csv", forecast=lambda t: 10 + t.hour / 4, actual=lambda t: 10 + t.hour / 4 + wobble(t))
    profiles = [{"name": "usual", "cost_eur": 120, "forecast": file("load.csv", "forecast")}]
    return {
        "name": "load",
        "max_mw": 30,
        "loss_factor": 0.05,
        "actual": file("load.csv", "actual"),
        "profiles": profiles,
    }


@pytest.mark.parametrize(
    "settings",
    [
        lambda: {"renewables": [wind(cost_eur_mwh=30)], "demands": [factory()]},
        lambda: {"renewables": [wind(bilateral=file("prices.csv", "band") | {"scale": 0.1})], "batteries": [bess()]},
        lambda: {"renewables": [wind()], "grid": {"max_export_mw": 28}, "market": {"settlement": "penalty"}},
        lambda: {"renewables": [wind()], "batteries": [bess(bidding_unit="WIND01", charge_mw=10, discharge_mw=10)]},
        lambda: {"batteries": [bess()], "reserve": ["up", "down"]},
    ],
)
def test_a_scenario_that_comes_true_settles_as_it_was_played(at, settings):
    site = Site(at, dear=[20, 21], cheap=[3, 4], **settings())
    at(MORNING, "check", ".")
    portfolio = load_portfolio(Path("portfolio.toml"))
    run = Run.start(portfolio, date.fromisoformat(DAY), FIRST, "backfill")
    run.make_bid()
    net_eur = sum(float(row["net_eur"]) for row in site.statement(DAY, DAY, "--backfilled") if row["day"] == DAY)

    facts = outturn(portfolio, date.fromisoformat(DAY))
    happened = {
        name: facts.newest(topic, name)[None] for topic in ("price", "actual") for name in facts.subjects(topic)
    }
    close(profits_eur(portfolio, run.prepare().bounds.replace(outlook=happened), bid_of(run)), [net_eur], 0.05)


def test_history_and_backtests_say_how_often_the_range_held(at):
    site = Site(at, renewables=[wind()])
    expected = range_of(site.bid(MORNING))
    series("wind.csv", forecast=breeze, actual=lambda t: (breeze(t) + wobble(t)) / (1 + (t.day == 18)))
    site.statement()
    now = datetime.fromisoformat("2025-06-30T08:00+02:00")
    view = history_view(load_portfolio(Path("portfolio.toml")), now)
    assert (view.range_score.days, view.range_score.below_p10) == (1, 1)
    assert str(view.range_score) in pages.history(pages.Site(None, now), view)

    span = ("--from", DAY, "--to", DAY, "--strategies", "deterministic")
    result = at(now, "backtest", ".", *span, "--json").json
    assert ProfitRange(*result["daily_range_eur"][DAY]["deterministic"]) == expected
    assert result["strategies"]["deterministic"]["profit_range"] == view.range_score.model_dump()
    assert str(view.range_score) in Path(result["report"]).read_text()
    assert str(view.range_score) in at(now, "backtest", ".", *span).out


def test_the_score_counts_each_side_and_leaves_out_days_without_a_range():
    expected = ProfitRange(0, 10, 20)
    score = RangeScore.of([(expected, -10), (expected, 0), (expected, 10), (expected, 40), (None, 99)])
    assert (score.days, score.below_p10, score.above_p90) == (4, 0.25, 0.25)
    close(score.pinball_loss_eur, np.mean([9, 10, 3, 0, 5, 2, 1, 0, 1, 4, 15, 18]))
    assert RangeScore.of([(None, 1)]) is None
