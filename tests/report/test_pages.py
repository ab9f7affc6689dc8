import re
from dataclasses import replace
from datetime import datetime

import pytest

from rvpp.errors import NoValidBid
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY
from rvpp.pipeline.run import Run
from rvpp.report import pages
from rvpp.report.views.day import day_view
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from tests.support import DAY, MORNING, bid_run, portfolio

pytestmark = pytest.mark.usefixtures("no_child")


def at(clock):
    return datetime.fromisoformat(f"2025-06-17T{clock}+02:00")


def statuses(settings):
    return [desk_view(settings, at(clock)).gates[0].status for clock in ("11:00", "11:45", "12:00")]


def text(page):
    return re.sub(r"<script.*?</script>|<[^>]+>", " ", page, flags=re.S)


def test_a_gates_status_follows_its_runs_and_the_clock(tmp_path, set_clock):
    set_clock(MORNING)
    settings = portfolio(tmp_path)
    bid_run(settings)
    assert statuses(settings) == ["waiting", "late", "missed"]
    Run.start(settings, DAY, Market.DAY_AHEAD, "live").fetch()
    assert statuses(settings) == ["running", "late", "missed"]
    set_clock(at("10:41"))
    with pytest.raises(NoValidBid):
        bid_run(portfolio(tmp_path, load={"min_energy_mwh": 5000}), "live")
    assert statuses(settings) == ["failed", "failed", "missed"]
    set_clock(at("10:42"))
    bid_run(settings, "live").publish()
    assert statuses(settings) == ["published"] * 3
    set_clock(at("10:43"))
    bid_run(portfolio(tmp_path, approval={"when": "always"}), "live")
    assert statuses(settings) == ["needs approval", "needs approval", "published"]
    later = history_view(settings, at("13:00") + ONE_DAY).days
    assert later == {
        DAY: {Market.DAY_AHEAD: "published", Market.RESERVE: "missed"},
        DAY + ONE_DAY: {Market.DAY_AHEAD: "missed"},
    }


def test_fifty_portfolios_with_one_trouble_do_not_all_unfold_or_repeat_it(tmp_path):
    view = desk_view(portfolio(tmp_path), at("09:00"), paused=list(Market))
    views = [replace(view, portfolio=f"p{number}") for number in range(50)]
    page = pages.desk(pages.Site("/rvpp", at("09:00")), views, [], None)
    assert len(re.findall(r"<details [^>]* open>", page)) == 5
    assert page.count("Its DAG is paused") == 50 and "paused: 100" in page


def test_an_empty_installation_says_what_to_do_next(tmp_path):
    site, settings = pages.Site("/rvpp", at("09:00")), portfolio(tmp_path)
    assert "rvpp init /portfolios" in text(pages.desk(site, [], [], "/portfolios"))
    assert "rvpp backfill" in text(pages.history(site, history_view(settings, site.now)))
    assert "No such run" in text(pages.day(site, day_view(settings.address("store"), "test", DAY, site.now)))


@pytest.mark.parametrize("part", ["bounds", "problem", "exposure", "bid"])
def test_a_damaged_part_is_named_and_the_rest_is_shown(tmp_path, part):
    settings, site = portfolio(tmp_path, wind={"name": "</script><b>"}), pages.Site("/rvpp", at("11:00"))
    run = bid_run(settings)
    (run.store.folder(run.reference) / f"{part}.json").write_text("[")
    page = pages.day(site, day_view(settings.address("store"), "test", DAY, site.now))
    assert f"{part}.json is not valid JSON" in page and "Expected profit" in page and "<b>" not in page
