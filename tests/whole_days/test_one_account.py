"""The schedule, the position, later bids and the money of one day agree, whatever happens in it."""

import json
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from rvpp import api
from rvpp.desk.gates import verdict
from rvpp.errors import Outdated
from rvpp.market.auctions import FIRST
from rvpp.portfolio.loading import load_portfolio
from tests.support import SHARED, bid_of, bid_run, steps_mw
from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, breeze, file, series, total, wind, wobble

MORNING = f"{EVE} 10:40"


def column(table, name, unit):
    return [float(row[name]) for row in table if row["unit"] == unit]


def test_the_position_shows_what_is_open_and_which_auction_can_still_trade_it(at):
    site = Site(at, renewables=[wind(actual=None)], intraday={"auctions": [1, 3]})
    before = site.table(f"{EVE} 09:00", "position")
    assert list(before[0]) == ["unit", "period", "start", "held_mw", "expected_mw", "open_mw", "next_auction"]
    assert (total(before, "held_mw"), {row["next_auction"] for row in before}) == (0, {"day_ahead"})
    sold = column(site.bid(MORNING)["steps"], "mw", "WIND01")

    told = site.notice(f"{EVE} 16:00", "limit", "wind", f"{DAY} 10:00", f"{DAY} 14:00", 10)
    table = site.table(f"{EVE} 16:05", "position")
    short = [10 - mw if 10 <= hour < 14 else 0 for hour, mw in enumerate(sold)]
    assert column(table, "held_mw", "WIND01") == sold and column(table, "open_mw", "WIND01") == pytest.approx(short)
    assert [row["next_auction"] for row in table] == [""] * 12 + ["intraday_3"] * 12
    assert told["oversold_mwh"] == {DAY: pytest.approx(-sum(short))}
    assert column(site.table(f"{EVE} 16:05", "schedule"), "mw", "wind")[9:15] == [sold[9], 10, 10, 10, 10, sold[14]]
    assert api.position(".", DAY)["open_mw"].tolist() == pytest.approx(short)

    series("wind.csv", forecast=lambda t: breeze(t) + 4)
    assert column(site.table(f"{EVE} 16:10", "position"), "open_mw", "WIND01")[:10] == pytest.approx([4] * 10)
    assert at(f"{EVE} 16:10", "position", ".", "--day", "2025-06-01").status == 2


def test_what_is_not_known_is_empty_and_never_zero(at):
    site = Site(at, renewables=[wind()])
    Path("wind.csv").unlink()
    result = at(f"{EVE} 13:00", "position", ".", "--day", DAY, "--json").json
    assert {(row["held_mw"], row["expected_mw"], row["open_mw"]) for row in result["position"]} == {(None, None, None)}
    assert "wind.csv does not exist" in " ".join(result["notes"])
    assert {row["held_mw"] for row in site.table(f"{EVE} 13:00", "position")} == {""}


@pytest.mark.parametrize("is_settled", [False, True])
def test_a_day_opens_where_the_last_one_ended_however_long_ago_a_purchase_failed(at, is_settled):
    site = Site(
        at, dear=(7, 8), cheap=(14, 15), batteries=[bess(end_mwh=180)], awards={"day_ahead": file("awards.csv")}
    )
    site.bid("2025-06-09 10:40", day="2025-06-10")
    series("awards.csv", "2025-06-10", "2025-06-11", BESSV01=0, BESSC01=lambda t: 50 * (t.hour == 14))
    if is_settled:
        site.statement("2025-06-10", now="2025-06-11 08:00")
    else:
        site.bid("2025-06-11 10:40", day="2025-06-12")
        series(
            "awards.csv", "2025-06-10", "2025-06-13", BESSV01=0, BESSC01=lambda t: 50 * ((t.day, t.hour) == (10, 14))
        )
    found = site.bid(MORNING)
    assert "46.5 MWh is taken from the end of the day before" in " ".join(found["assumptions"])
    (row,) = site.statement()
    assert float(row["imbalance_eur"]) == 0 and float(row["cycles"]) > 0.9


def test_an_outage_in_the_hours_of_its_charge_has_the_evenings_sale_bought_back(at):
    site = Site(at, dear=(20, 21), cheap=(10, 11), batteries=[bess()], intraday={"auctions": [3]})
    sold_mwh = total(site.bid(MORNING)["steps"], "mw", side="sell")
    told = site.notice(f"{DAY} 08:00", "available", "bess", f"{DAY} 08:00", f"{DAY} 12:00", 0)
    assert told["oversold_mwh"] == {DAY: pytest.approx(sold_mwh)} and sold_mwh > 160
    assert total(site.bid(f"{DAY} 09:15", "intraday_3")["steps"], "mw", side="buy") > 160
    assert total(site.table(f"{DAY} 11:00", "position")[12:24], "open_mw") == pytest.approx(0, abs=0.5)


def test_cancelling_ends_a_notice_now_and_void_erases_it(at):
    site = Site(at, renewables=[wind()])
    site.bid(MORNING)
    name = site.notice(f"{EVE} 23:00", "available", "wind", DAY, DAY, 0)["id"]
    assert "stays in force until 2025-06-18 12:00" in at(f"{DAY} 12:00", "notice", "cancel", ".", name).out
    mw = column(site.table(f"{DAY} 12:01", "schedule"), "mw", "wind")
    assert max(mw[:12]) == 0 < min(mw[12:])
    half_mwh = total(site.statement(), "produced_mwh")
    assert "add --void" in at(f"{NEXT} 09:00", "notice", "cancel", ".", name).err
    assert at(f"{NEXT} 09:00", "notice", "cancel", ".", name, "--void").status == 0
    assert total(site.statement(), "produced_mwh") > 1.8 * half_mwh > 0


def test_a_meter_counts_as_it_is_and_a_gap_in_it_holds_the_settlement_up(at):
    series("meter.csv", last=EVE, mw=lambda t: breeze(t) + wobble(t))
    site = Site(at, reserve=["up"], renewables=[wind(actual=None, meter=file("meter.csv"))])
    assert not [text for text in site.bid(MORNING)["assumptions"] if "too few measurements" in text]
    site.bid(f"{EVE} 14:40", "reserve")
    schedule = site.table(f"{EVE} 18:00", "schedule")
    told = column(schedule, "mw", "wind")
    series("meter.csv", last=f"{DAY} 23:00", mw=lambda t: told[t.hour] if t.day == 18 else breeze(t) + wobble(t))
    assert total(schedule, "reserve_up_mw") == 120 and site.statement()[0]["status"] == "unsettled"

    series("meter.csv", mw=lambda t: told[t.hour] - 3 * (t.hour == 5) if t.day == 18 else breeze(t) + wobble(t))
    (row,) = site.statement()
    assert float(row["produced_mwh"]) == pytest.approx(sum(told) - 3) and -330 < float(row["imbalance_eur"]) < -290
    assert (row["curtailed_mwh"], row["undelivered_eur"]) == ("", "0.00")
    gaps = at("2025-06-30 08:00", "position", ".", "--day", DAY, "--json").json["meter_gap_mw"]["wind"]
    assert gaps[5] == pytest.approx(-3, abs=0.2)


def test_a_level_that_is_read_wins_and_the_difference_is_kept(at):
    series("soc.csv", "2025-06-16", f"{EVE} 11:00", mwh=0)
    site = Site(at, dear=(20, 21), cheap=(3, 4), batteries=[bess(actual=file("soc.csv"))])
    stored = [float(row["stored_mwh"]) for row in site.bid(MORNING)["schedule"]]
    series(
        "soc.csv",
        "2025-06-16",
        f"{DAY} 13:00",
        mwh=lambda t: stored[t.hour - 1] - 50 * (t.hour > 9) if t.day == 18 else 0,
    )
    found = at(f"{DAY} 12:30", "position", ".", "--day", DAY, "--json").json
    assert found["level_gap_mwh"]["bess"][9] == pytest.approx(-50, abs=0.01)
    assert (
        found["oversold_mwh"] == pytest.approx(50 * 0.93, abs=0.2) and "differ from the account" in found["notes"][-1]
    )


def test_a_bid_works_back_from_a_level_below_the_minimum(at):
    series("soc.csv", "2025-06-16", f"{EVE} 11:00", mwh=2)
    site = Site(at, dear=(7, 8), cheap=(14, 15), reserve=["up"], batteries=[bess(min_mwh=20, actual=file("soc.csv"))])
    found = site.bid(MORNING)
    first = found["schedule"][0]
    assert found["fallback"] is None and float(first["stored_mwh"]) == pytest.approx(2 - 0.93 * float(first["mw"]))
    assert min(column(found["schedule"], "stored_mwh", "bess")) >= 20 and float(first["reserve_up_mw"]) == 0


def test_an_end_that_a_limit_puts_out_of_reach_is_approached_and_the_miss_is_the_true_one(at):
    series("soc.csv", "2025-06-16", f"{EVE} 11:00", mwh=10)
    store = bess(start_mwh=80, actual=file("soc.csv"))
    found = Site(at, dear=(7, 8), batteries=[store], grid={"max_import_mw": 2}).bid(MORNING)
    assert float(found["schedule"][-1]["stored_mwh"]) == pytest.approx(10 + 24 * 2 * 0.93, abs=0.01)
    assert "bess: end_mwh is missed by 25.360 MWh" in found["fallback"]


def test_a_demand_gives_way_when_a_notice_takes_the_plant_that_fed_it(at):
    series("load.csv", mw=20)
    mill = {"name": "mill", "max_mw": 30, "min_mw": 15, "profiles": [{"name": "usual", "forecast": file("load.csv")}]}
    site = Site(at, renewables=[wind()], demands=[mill], grid={"max_import_mw": 12})
    site.notice(f"{EVE} 09:00", "available", "wind", f"{DAY} 08:00", f"{DAY} 10:00", 0)
    found = site.bid(MORNING)
    assert "mill gives way to a shared limit by up to 10.2 MW, in 08:00–10:00" in found["fallback"]
    assert column(found["steps"], "mw", "mill")[7:11] == [20, 11.8, 11.8, 20]


def test_an_hour_that_is_over_does_not_block_the_third_auction(at):
    series("ppa.csv", mw=25)
    ppa = {"name": "ppa", "max_mw": 35, "curtailable": False, "forecast": file("ppa.csv")}
    line = {"name": "line", "units": ["ppa"], "max_export_mw": 30}
    site = Site(at, renewables=[wind(), ppa], connections=[line], intraday={"auctions": [3]})
    sold = column(site.bid(MORNING)["steps"], "mw", "WIND01")
    site.notice(f"{DAY} 08:00", "available", "wind", f"{DAY} 12:00", DAY, 0)
    series("ppa.csv", mw=lambda t: 33 if (t.day, t.hour) == (18, 3) else 25)
    found = site.bid(f"{DAY} 09:15", "intraday_3")
    assert found["fallback"] is None and total(found["steps"], "mw", side="buy") == pytest.approx(sum(sold[12:]))


@pytest.mark.parametrize("has_a_bid", [True, False])
def test_a_day_without_a_morning_run_has_a_schedule_and_is_settled(at, has_a_bid):
    series("awards.csv", DAY, NEXT, WIND01=10)
    site = Site(at, renewables=[wind()], awards={"day_ahead": file("awards.csv")}, intraday={"auctions": [1]})
    more_mwh = total(site.bid(f"{EVE} 14:40", "intraday_1")["steps"], "mw") if has_a_bid else 0
    assert total(site.table(f"{EVE} 18:00", "schedule"), "mw") == pytest.approx(240 + more_mwh, abs=3)
    (row,) = site.statement()
    assert (row["status"], float(row["sold_mwh"])) == ("settled", pytest.approx(240 + more_mwh))


def test_todays_balancing_bid_is_outdated_by_a_corrected_award_and_by_an_evening_outage(at):
    site = Site(at, reserve=["down"], renewables=[wind()], awards={"reserve": file("band.csv")})
    site.set(reserve={"energy_bids": True})
    site.bid(MORNING), site.bid(f"{EVE} 14:40", "reserve")
    series("band.csv", DAY, NEXT, down=5)
    site.bid(f"{EVE} 18:00", "balancing")
    assert at(f"{EVE} 19:50", "check", ".", "--gates").status == 0
    series("band.csv", DAY, NEXT, down=9)
    assert "down energy to offer is up to 4 MW more" in at(f"{EVE} 19:50", "check", ".", "--gates").err
    assert total(site.bid(f"{EVE} 19:52", "balancing")["steps"], "mw") == 9 * 24

    site.bid(f"{DAY} 10:40", day=NEXT), site.bid(f"{DAY} 14:40", "reserve", NEXT)
    assert at(f"{DAY} 16:00", "check", ".", "--gates").status == 0
    site.notice(f"{DAY} 16:00", "available", "wind", f"{DAY} 17:00", DAY, 0)
    assert f"balancing bid for {DAY} is outdated" in at(f"{DAY} 16:05", "check", ".", "--gates").err
    assert total(site.bid(f"{DAY} 16:14", "balancing")["steps"], "mw") == 9 * 17


@pytest.mark.parametrize("approval", [{"when": "always"}, {"when": "always", "default": "approve"}, {}])
def test_an_outage_that_comes_before_a_bid_goes_out_has_it_made_again_or_refused(at, approval):
    site = Site(at, renewables=[wind()], approval=approval)
    site.bid(MORNING, "day_ahead", DAY, "--approve")
    settings, day = load_portfolio(Path()), date.fromisoformat(DAY)
    at(f"{EVE} 10:50", "notice", "list", ".")
    waiting = bid_run(settings, "live", day)
    site.notice(f"{EVE} 11:00", "available", "wind", DAY, DAY, 0)
    found = verdict(settings, day, FIRST, waiting.record.started_at.replace(minute=59).replace(hour=9))
    assert (found.status, found.standing.revision, found.standing.is_outdated) == ("outdated", 1, True)
    assert found.under_way.status == ("outdated" if approval else "running")

    waiting.decide(approved=True, by="ana")
    if approval == {"when": "always"}:
        with pytest.raises(Outdated, match=r"New: available 0 MW for wind .* nothing was published"):
            waiting.publish()
        assert waiting.record.state == "failed"
    else:
        waiting.publish()
        assert waiting.record.revision == 2 and not steps_mw(bid_of(waiting), "WIND01").any()


def test_a_notice_file_that_is_cut_to_nothing_ends_no_outage(at):
    Path("notices.csv").write_text(f"kind,unit,from,to,value\navailable,wind,{DAY},{DAY},0\n")
    site = Site(at, renewables=[wind()], notices={"path": "notices.csv"}, intraday={"auctions": [1]})
    site.bid(MORNING)
    Path("notices.csv").write_bytes(b"")
    found = site.bid(f"{EVE} 14:40", "intraday_1", DAY, "--fallback")
    assert found["steps"] == [] and "notices.csv is empty" in found["fallback"]


def test_an_award_file_without_a_row_awards_nothing(at):
    site = Site(at, renewables=[wind()], awards={"day_ahead": file("pdbc_*")})
    site.bid(MORNING)
    Path("pdbc_20250618.1").write_text("PDBC;\n*")
    assert total(site.table(f"{EVE} 14:50", "position"), "held_mw") == 0


def test_reserve_behind_a_closed_line_is_not_held(at):
    hybrid = bess(bidding_unit="WIND01", start_mwh=90)
    line = {"name": "line", "units": ["wind", "bess"], "max_export_mw": 70}
    site = Site(at, reserve=["up"], renewables=[wind()], batteries=[hybrid], connections=[line])
    site.bid(MORNING), site.bid(f"{EVE} 14:40", "reserve")
    site.notice(f"{EVE} 18:00", "limit", "line", DAY, DAY, 0)
    table = site.statement()
    assert total(table, "produced_mwh") <= 0 and total(table, "undelivered_eur") < -total(table, "reserve_eur") < 0


def test_a_position_reads_the_same_few_days_however_many_the_store_holds(at):
    site = Site(at, dear=(7, 8), cheap=(14, 15), batteries=[bess(end_mwh=100)])
    for day in range(10, 19):
        site.bid(f"2025-06-{day - 1:02} 10:40", day=f"2025-06-{day}")
    whole = site.table(f"{DAY} 09:00", "position")
    for shelf in ("store/site/runs", "store/site/records", "outbox/site"):
        for day in range(10, 15):
            shutil.rmtree(f"{shelf}/2025-06-{day}")
    assert site.table(f"{DAY} 09:00", "position") == whole
    assert json.loads(Path("store/site/closings/2025-06-14.json").read_text())["levels"]["bess"]["mwh"] >= 100


@pytest.mark.system
@pytest.mark.parametrize("folder", ["days", "files"])
def test_the_shared_checks_pass(shared, folder):
    scripts = sorted((SHARED / "checks" / folder).glob("*.py"))
    results = {
        one.name: subprocess.run([sys.executable, one], capture_output=True, text=True, check=False) for one in scripts
    }
    assert (
        scripts
        and {name: done.stdout[-300:] + done.stderr[-300:] for name, done in results.items() if done.returncode} == {}
    )


def test_a_level_that_has_not_been_read_for_hours_is_named(at):
    site = Site(at, dear=(7, 8), batteries=[bess(actual=file("level.csv"))])
    Path("level.csv").write_text(f"time,mwh\n{EVE} 05:45,90\n{EVE} 06:00,90\n")
    assert "last read" not in " ".join(site.bid(f"{EVE} 09:40")["warnings"])
    assert "last read at 2025-06-17 06:00" in " ".join(site.bid(MORNING)["warnings"])
