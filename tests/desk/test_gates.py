"""What rvpp says is at the market is what is there."""

import json
import shutil
from datetime import datetime

import pytest

from rvpp.desk.gates import verdict
from rvpp.desk.settle import settle_days
from rvpp.market.auctions import Market
from rvpp.market.calendar import instant
from rvpp.pipeline import compute
from rvpp.pipeline.run import Run, give_up
from rvpp.report import pages
from rvpp.report.views.desk import desk_view
from rvpp.report.views.history import history_view
from tests.support import AFTERNOON, DAY, MORNING, alarm, bid_run, edit_series, file_portfolio, portfolio, publish, rows

pytestmark = pytest.mark.usefixtures("no_child")
ENERGY_ONLY = {"reserve_up": None, "reserve_down": None}


@pytest.fixture(autouse=True)
def _morning(set_clock):
    set_clock(MORNING)


def at(clock):
    return datetime.fromisoformat(f"2025-06-17T{clock}+02:00")


def desk(settings, clock, **options):
    return pages.desk(pages.Site("/rvpp", at(clock)), [desk_view(settings, at(clock), **options)], [], None)


def withdrawn(folder, revision, market="day_ahead"):
    return json.loads((folder / f"outbox/test/{DAY}/{market}/{revision:03}/manifest.json").read_text())["withdrawn"]


def test_a_unit_with_nothing_left_to_offer_is_withdrawn_until_it_offers_again(tmp_path):
    settings = file_portfolio(tmp_path, prices=ENERGY_ONLY)
    publish(settings)
    edit_series(tmp_path, "forecast:wind", lambda values: values.where(values.index < instant(DAY), 0))
    assert "Withdrawn: WIND01" in publish(settings).record.warnings[-1]
    assert "cancel it there" in desk(settings, "11:59") and "1 thing needs a look" in desk(settings, "11:59")
    assert "Every bid is out" in desk(settings, "12:00")
    publish(settings.replace(demands=[]))
    publish(file_portfolio(tmp_path))
    assert [withdrawn(tmp_path, n) for n in (1, 2, 3, 4)] == [[], ["WIND01"], ["LOAD01", "WIND01"], []]


@pytest.mark.parametrize("lost", ["store", "outbox"])
def test_either_the_store_or_the_outbox_remembers_what_was_offered(tmp_path, lost):
    publish(portfolio(tmp_path, load={"bidding_unit": "=LOAD"}))
    shutil.rmtree(tmp_path / lost)
    assert publish(portfolio(tmp_path, demands=[])).record.withdrawn == ("=LOAD",)


def test_a_reserve_direction_is_withdrawn(tmp_path, set_clock):
    publish(portfolio(tmp_path))
    set_clock(AFTERNOON)
    publish(portfolio(tmp_path), market=Market.RESERVE)
    publish(portfolio(tmp_path, reserve={"max_down_mw": 0}), market=Market.RESERVE)
    assert withdrawn(tmp_path, 2, "reserve") == ["down"]


def test_a_later_run_that_changed_nothing_still_supersedes_an_older_one(tmp_path, set_clock):
    publish(portfolio(tmp_path))
    set_clock(at("11:00"))
    mistyped = bid_run(portfolio(tmp_path, wind={"max_mw": 500}, approval={"when": "always"}), "live")
    set_clock(at("11:10"))
    assert publish(portfolio(tmp_path)).record.revision == 1
    mistyped.decide(approved=True, by="default, at the cut-off")
    mistyped.publish()
    assert mistyped.record.state == "superseded"
    assert verdict(mistyped.portfolio, DAY, Market.DAY_AHEAD, at("11:55")).revision == 1


@pytest.mark.parametrize("fault", ["changed", "file removed", "revision removed", "outbox removed"])
def test_the_desk_the_watch_and_the_monitor_agree_on_a_revision_that_is_not_whole(tmp_path, rvpp, fault):
    publish(portfolio(tmp_path, prices=ENERGY_ONLY, wind={"cost_eur_mwh": 12}))
    settings = publish(portfolio(tmp_path, prices=ENERGY_ONLY)).portfolio
    assert "Every bid is out" in desk(settings, "10:45") and rvpp("check", settings.file, "--gates").status == 0
    folder = tmp_path / f"outbox/test/{DAY}/day_ahead/002"
    if fault == "changed":
        (folder / "day_ahead.csv").write_text("")
    elif fault == "file removed":
        (folder / "day_ahead_WIND01.xml").unlink()
    else:
        shutil.rmtree(folder if fault == "revision removed" else tmp_path / "outbox")
    page, monitor = desk(settings, "10:45"), rvpp("check", settings.file, "--gates")
    assert "1 thing needs a look" in page and monitor.status == 3
    assert all("Revision 2 was published, and has since" in said for said in (page, monitor.err, alarm(settings)))


def test_a_bid_that_is_out_counts_though_the_store_lost_it(tmp_path):
    settings = publish(portfolio(tmp_path, prices=ENERGY_ONLY)).portfolio
    shutil.rmtree(tmp_path / "store")
    assert alarm(settings) is None and "Every bid is out" in desk(settings, "11:45")


def test_a_paused_dag_is_not_said_to_start(tmp_path):
    settings = portfolio(tmp_path, prices=ENERGY_ONLY)
    assert "Starts at 10:30" in desk(settings, "09:00")
    page = desk(settings, "09:00", paused=[Market.DAY_AHEAD])
    assert "Starts at" not in page and "is paused" in page and "1 thing needs a look" in page


def test_a_run_that_is_timed_out_or_killed_does_not_stay_running(tmp_path, monkeypatch):
    class TaskTimeout(BaseException):
        """As Airflow's."""

    def too_slow(*_, **__):
        raise TaskTimeout("Timeout, PID: 7")

    settings = portfolio(tmp_path)
    timed_out, killed = (Run.start(settings, DAY, Market.DAY_AHEAD, "live", dag_run_id=name) for name in "ab")
    timed_out.fetch(), killed.fetch()
    monkeypatch.setattr(compute, "forecast", too_slow)
    with pytest.raises(TaskTimeout):
        timed_out.forecast()
    give_up(settings, DAY, Market.DAY_AHEAD, "b", "Its process was lost.")
    assert {(record.state, record.error) for record in killed.store.records()[0]} == {
        ("failed", "The step 'forecast' failed: TaskTimeout: Timeout, PID: 7"),
        ("failed", "Its process was lost."),
    }


@pytest.mark.parametrize("change", ["renamed", "removed", "added", "renamed with its file"])
def test_a_past_day_is_settled_for_the_units_that_it_had(tmp_path, set_clock, change):
    then = publish(file_portfolio(tmp_path)).portfolio
    set_clock("2025-06-21T08:00+02:00")
    wind, pv = then.renewables
    new = wind.replace(name="sierra", actual={"source": "file", "path": "sierra.csv"})
    plants = {"renamed": [wind.replace(name="sierra"), pv], "removed": [pv], "added": [wind, pv, new]}
    today = then.replace(renewables=plants.get(change, [new, pv]))
    if change == "renamed with its file":
        (tmp_path / "actual-wind.csv").rename(tmp_path / "sierra.csv")
        (stuck,) = settle_days(today, DAY, DAY)
        assert stuck.needs_a_person and "no longer has wind" in stuck.outcome and "former_names" in stuck.outcome
        assert history_view(today, datetime.fromisoformat("2025-06-21T08:00Z")).gaps[DAY] == "unsettled"
        today = then.replace(renewables=[new.replace(former_names=["wind"]), pv])
    assert settle_days(today, DAY, DAY)[0].outcome.startswith("settled at")


@pytest.mark.parametrize("model", ["profit", "scenario"])
@pytest.mark.parametrize("curtailable", [True, False])
def test_a_plant_below_its_minimum_is_off_and_its_bounds_are_not_lifted(tmp_path, set_clock, model, curtailable):
    settings = portfolio(tmp_path, bidding={"model": model})
    wind, pv = file_portfolio(tmp_path).renewables
    history = bid_run(settings.replace(renewables=[wind, pv]))
    run = publish(settings.replace(renewables=[wind, pv.replace(min_mw=27, curtailable=curtailable)]))
    before, after = (
        json.loads((one.store.folder(one.reference) / "bounds.json").read_text()) for one in (history, run)
    )
    assert after["series"]["pv"] == before["series"]["pv"] and run.record.fallback is None
    assert any(text.startswith("pv is forecast below its min_mw (27)") for text in run.record.assumptions)
    offered = {
        int(r["period"])
        for r in rows(tmp_path / f"outbox/test/{DAY}/day_ahead/001/day_ahead.csv")
        if r["unit"] == "SOLAR01"
    }
    assert offered and offered <= {t for t, mw in enumerate(after["series"]["pv"]["median"], 1) if mw >= 27}
    set_clock(AFTERNOON)
    assert publish(run.portfolio, market=Market.RESERVE).record.fallback is None
