"""A reservoir's level and its hours on or off carry through every auction, and from day to day."""

import itertools
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from rvpp import api
from tests.support import ROOT, close
from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, file, series, total, wind, wobble

MORNING = f"{EVE} 10:40"
AUCTIONS = {
    "day_ahead": "10:40",
    "intraday_1": "14:48",
    "reserve": "15:32",
    "balancing": "18:30",
    "intraday_2": "21:20",
}


def dam(inflow_mw=None, **keys):
    sizes = {"discharge_mw": 50, "min_discharge_mw": 12, "discharge_efficiency": 1, "max_mwh": 400, "start_mwh": 200}
    if inflow_mw is not None:
        series("river.csv", forecast=inflow_mw, actual=inflow_mw)
        keys = {"inflow": file("river.csv", "forecast"), "inflow_actual": file("river.csv", "actual")} | keys
    return {"name": "dam", "bidding_unit": "DAM01", "end_mwh": 0, **sizes, **keys}


def column(table, name, unit="dam"):
    return np.array([float(row[name]) for row in table if row["unit"] == unit])


def test_water_stands_apart_from_cash_and_carries_to_the_next_day(at):
    site = Site(at, dear=(19, 20), reservoirs=[dam(5, end_value_eur_mwh=100, start_cost_eur=300, wear_eur_mwh=2)])
    bid = site.bid(MORNING)
    close(column(bid["schedule"], "mw"), [50 * (hour in (19, 20)) for hour in range(24)])
    assert bid["sold_mwh"] == 100
    close(column(site.bid(f"{DAY} 10:40", day=NEXT)["schedule"], "stored_mwh")[0], 200 + 120 - 100 + 5, 0.1)

    (row,) = site.statement()
    assert [float(row[key]) for key in ("starts", "spilled_mwh", "stored_mwh", "stored_eur")] == [1, 0, 20, 2000]
    assert float(row["running_eur"]) == -500
    close(float(row["net_eur"]), float(row["day_ahead_eur"]) - 500, 0.01)
    why = at("2025-06-30 08:00", "explain", ".", "--day", DAY, "--json").json
    close([why["expected_eur"], why["causes_eur"]["rest"]], [bid["expected_eur"], 0], 1)


def test_a_full_reservoir_in_an_outage_spills(at):
    site = Site(at, reservoirs=[dam(10, start_mwh=350)])
    site.notice(f"{EVE} 09:00", "available", "dam", f"{DAY} 00:00", f"{NEXT} 00:00", 10)
    assert site.bid(MORNING)["steps"] == []
    assert float(site.statement()[0]["spilled_mwh"]) == 350 + 240 - 400


def test_what_cannot_be_run_is_open_and_the_next_auction_repairs_it(at):
    """Of a run of four hours, the second is lost, and 5 MW clear at 10:00."""
    sold = {10: 5, 18: 50, 20: 50, 21: 50}
    series("award.csv", DAY, NEXT, DAM01=lambda t: sold.get(t.hour, 0))
    unit = dam(min_up_hours=3, min_down_hours=2, end_value_eur_mwh=100)
    site = Site(at, dear=range(18, 22), reservoirs=[unit], intraday={"auctions": [1]})
    site.bid(MORNING)
    site.set(awards={"day_ahead": file("award.csv")})
    open_mw = column(site.table(f"{EVE} 14:00", "position"), "open_mw", "DAM01")
    assert {hour: mw for hour, mw in enumerate(open_mw) if mw} == {10: -5, 19: 12}

    assert site.bid(f"{EVE} 14:48", "intraday_1")["fallback"] is None
    assert not column(site.table(f"{EVE} 15:30", "position"), "open_mw", "DAM01").any()


def test_hours_still_owed_carry_over_midnight(at):
    unit = dam(min_up_hours=4, start_mwh=400, end_value_eur_mwh=100)
    series("award.csv", DAY, NEXT, DAM01=lambda t: 50 * (t.hour == 23))
    site = Site(at, reservoirs=[unit], awards={"day_ahead": file("award.csv")})
    bid = site.bid(f"{DAY} 10:40", day=NEXT)
    assert (column(bid["schedule"], "mw")[:4].tolist(), bid["fallback"]) == ([12, 12, 12, 0], None)


@pytest.mark.parametrize(("inflow_mw", "last_mw"), [(0, 33.6), (2, 41.7)])
def test_a_late_run_keeps_the_water_for_the_hours_that_it_owes_tomorrow(at, inflow_mw, last_mw):
    """Of 70 MWh, a start at 23:00 must leave three hours at 12 MW, less what flows in."""
    site = Site(at, reservoirs=[dam(min_up_hours=4, start_mwh=70, max_mwh=70, steady_inflow_mw=inflow_mw)])
    site.notice(f"{EVE} 09:00", "available", "dam", f"{DAY} 00:00", f"{DAY} 23:00", 0)
    close(column(site.bid(MORNING)["schedule"], "mw"), [0] * 23 + [last_mw], 0.11)
    tomorrow = site.bid(f"{DAY} 10:40", day=NEXT)
    assert tomorrow["fallback"] is None
    assert (column(tomorrow["schedule"], "mw")[:3] >= 12).all()


@pytest.mark.parametrize(("start_mwh", "run_mw"), [(86, 50), (60, 24), (40, 0)])
def test_a_late_award_is_run_only_as_far_as_it_leaves_water_for_the_hours_owed(at, start_mwh, run_mw):
    series("award.csv", DAY, NEXT, DAM01=lambda t: 50 * (t.hour == 23))
    site = Site(at, reservoirs=[dam(min_up_hours=4, start_mwh=start_mwh)], awards={"day_ahead": file("award.csv")})
    assert column(site.table(f"{DAY} 10:00", "schedule"), "mw")[-1] == run_mw
    assert site.bid(f"{DAY} 10:40", day=NEXT)["fallback"] is None


def test_an_order_that_empties_it_at_midnight_is_still_met(at):
    site = Site(at, reservoirs=[dam(min_up_hours=4, start_mwh=50, wear_eur_mwh=90)])
    site.notice(f"{EVE} 09:00", "offer", "dam", f"{DAY} 23:00", f"{NEXT} 00:00", 50)
    bid = site.bid(MORNING)
    assert (column(bid["schedule"], "mw")[-1], bid["fallback"]) == (50, None)


def test_hours_still_owed_with_an_empty_store_fall_back(at):
    bid = Site(at, reservoirs=[dam(min_up_hours=4, on_hours=1, start_mwh=15)]).bid(MORNING)
    assert "dam: min_up_hours is missed" in bid["fallback"]
    assert 12 <= total(bid["steps"], "mw") <= 15


def test_a_backtest_plays_the_days_in_order(at):
    """200 MWh are sold once, and not on each day."""
    Site(at, dear=range(18, 22), reservoirs=[dam()])
    found = at(
        "2025-06-30 08:00", "backtest", ".", "--from", DAY, "--to", NEXT, "--strategies", "deterministic", "--json"
    )
    for name in ("deterministic", "perfect"):
        close([day[name] for day in found.json["daily_eur"].values()], [200 * 150, 0], 200)


@pytest.mark.parametrize("measured_until", [None, f"{DAY} 12:00"])
def test_perfect_has_the_water_that_the_bid_has(at, measured_until):
    unit = dam(5, end_mwh=200)
    del unit["inflow_actual"]
    if measured_until:
        series("gauge.csv", last=measured_until, mw=5)
        unit["inflow_actual"] = file("gauge.csv")
    Site(at, dear=range(18, 22), reservoirs=[unit])
    earned = api.backtest(".", DAY, DAY, "deterministic")["net_eur"]
    close([earned["deterministic"], earned["perfect"]], [120 * 150] * 2, 150)


def test_perfect_has_its_water_on_a_day_without_history(at):
    unit = dam(5, end_mwh=200)
    del unit["inflow_actual"]
    Site(at, dear=range(18, 22), reservoirs=[unit])
    close(api.backtest(".", "2025-05-25", "2025-05-25", "perfect")["net_eur"]["perfect"], 120 * 150, 150)


def test_a_flow_in_cubic_metres_needs_a_scale(at):
    series("flow.csv", **{"caudal (m³/s)": 10})
    site = Site(at, reservoirs=[dam(inflow=file("flow.csv"), end_value_eur_mwh=500)])
    refused = at(MORNING, "bid", ".", "--day", DAY, "--out", "out")
    assert refused.status == 2 and "is in m³/s. Set scale" in refused.err
    site.set(reservoirs=[dam(inflow=file("flow.csv") | {"scale": 0.5}, end_value_eur_mwh=500)])
    close(column(site.bid(MORNING)["schedule"], "stored_mwh")[-1], 200 + 24 * 5, 0.1)


def test_a_rivers_daily_flows_and_a_contracts_months_serve_a_whole_day(at):
    days = [date(2025, 5, 20) + timedelta(count) for count in range(40)]
    rows = [f"{day},{5 + (day.day - 18) / 10},{5 + (day.day - 18) / 10 + day.day % 3 - 1}" for day in days]
    Path("daily.csv").write_text("\n".join(["date,forecast,actual", *rows]))
    Path("ppa.csv").write_text("from,to,mw\n2025-01-01,2025-12-31,10")
    river = {"inflow": file("daily.csv", "forecast"), "inflow_actual": file("daily.csv", "actual")}
    site = Site(at, reservoirs=[dam(**river, end_value_eur_mwh=500)], renewables=[wind(bilateral=file("ppa.csv"))])
    bid = site.bid(MORNING)
    assert not bid["fallback"] and ".csv" not in str(bid["warnings"])
    close(column(bid["schedule"], "stored_mwh")[-1], 200 + 24 * 5, 12)
    assert total(site.statement(), "bilateral_mwh", unit="wind") == 240


@pytest.mark.parametrize("name", ["hydro", "pumped", "solar-thermal", "biomass"])
def test_each_example_bids_as_it_stands(name, at):
    shutil.copy(ROOT / "include" / f"{name}.toml", "portfolio.toml")
    bid = at("2026-06-09 10:40", "bid", ".", "--day", "2026-06-10", "--out", "out", "--json").json
    assert (bid["fallback"], bid["status"]) == (None, "optimal")
    assert bid["offered_mwh"][0] > 0


def any_site(at, rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    flow = pick(None, 6, 25, lambda t: 60 * (8 < t.hour < 18))
    unit = dam(flow, discharge_efficiency=pick(1, 0.87), min_mwh=20, max_mwh=pick(220, 400), end_mwh=pick(0, 150))
    unit |= {"end_value_eur_mwh": pick(0, 60), "wear_eur_mwh": 3, "min_discharge_mw": pick(0, 12, 12, 23.33)}
    if unit["min_discharge_mw"]:
        unit |= {"min_up_hours": pick(0, 3), "min_down_hours": pick(0, 2.5), "start_cost_eur": pick(0, 200)}
    unit |= pick({}, {"charge_mw": 30, "purchase_unit": "DAMC01"}) | ({"budget": pick(0, 3)} if flow else {})
    others = pick({}, {"renewables": [wind()]}, {"renewables": [wind(bidding_unit="DAM01")]}, {"batteries": [bess()]})
    if "renewables" in others:
        others |= pick({}, {"connections": [{"name": "line", "units": ["dam", "wind"], "max_export_mw": 60}]})
    hours = rng.permutation(24).tolist()
    site = Site(at, hours[:5], hours[5:9], pick((), ("up", "down")), reservoirs=[unit], **others)
    series(
        "later.csv", price=lambda t: (140 if t.hour in hours[2:7] else -15 if t.hour in hours[7:11] else 70) + wobble(t)
    )
    has_reserve = "reserve_up" in site.settings["prices"]
    site.set(
        bidding={"model": pick("deterministic", "profit", "scenario"), "gap": 1e-4},
        intraday={"auctions": [1, 2, 3], "min_trade_mw": 0.1},
        prices=site.settings["prices"] | {"intraday_1": file("later.csv")},
        reserve={"energy_bids": has_reserve},
    )
    return site, unit, has_reserve


@pytest.mark.parametrize("seed", range(6))
def test_any_two_days_can_be_run(seed, at):
    rng = np.random.default_rng(seed)
    site, unit, has_reserve = any_site(at, rng)
    start, kind = int(rng.integers(12, 20)), ("available", "limit", None)[rng.integers(3)]
    events = [(f"{day} 09:20", "intraday_3", day) for day in (DAY, NEXT)] + [(f"{DAY} 08:00", None, DAY)] * bool(kind)
    for (eve, day), (market, time) in itertools.product(((EVE, DAY), (DAY, NEXT)), AUCTIONS.items()):
        events += [(f"{eve} {time}", market, day)] * (has_reserve or market not in ("reserve", "balancing"))
    for now, market, day in sorted(events):
        if market is None:
            site.notice(now, kind, "dam", f"{DAY} {start}:00", f"{DAY} {start + 3}:00", rng.choice([0, 10, 30]))
        elif fallback := site.bid(now, market, day)["fallback"]:
            assert "min_up_hours is missed" in fallback  # a run that began before midnight, or before the outage

    days = [at("2025-06-21 08:00", "schedule", ".", "--day", day, "--json").json for day in (DAY, NEXT)]
    schedule = [row for day in days for row in day["schedule"]]
    mw, stored = column(schedule, "mw"), column(schedule, "stored_mwh")
    assert not ((mw > 0) & (mw < unit["min_discharge_mw"] - 1e-3)).any()
    assert 20 - 1e-3 <= stored.min() <= stored.max() <= unit["max_mwh"] + 1e-3
    stops = [len(list(same)) for is_on, same in itertools.groupby(mw > 0) if not is_on][1:-1]
    assert min(stops, default=24) >= unit.get("min_down_hours", 0)

    rows = [row for row in site.statement(DAY, NEXT) if row["unit"] == "dam"]
    close(total(rows, "stored_mwh"), stored[-1] - 200, 0.01)
    close(total(rows, "produced_mwh"), mw.sum(), 0.05)
    assert at("2025-06-30 08:00", "replay", ".", "--day", NEXT).status == 0
