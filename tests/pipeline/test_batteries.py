"""A battery of 10 MW and 1 to 21 MWh, alone and beside the PV plant."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from rvpp.bids.validate import validate
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.report import pages
from rvpp.report.views.day import day_view
from tests.account.days import measured, settled
from tests.bids.days import bid_on, flat_bounds
from tests.support import DAY, MORNING, battery, bid_of, bid_run, close, portfolio, publish, steps_mw, with_notices

pytestmark = pytest.mark.usefixtures("no_child")
ENERGY_ONLY = {"reserve_up": None, "reserve_down": None}
PRICE = np.r_[[20.0] * 12, [100.0] * 12] + np.arange(24) / 10


def alone(folder, keys=(), **changes):
    usual = {"renewables": [], "demands": [], "prices": ENERGY_ONLY, "budgets": {"day_ahead": 0}}
    return portfolio(folder, batteries=[battery(**dict(keys))], **usual | changes)


def two_prices(**changes):
    return flat_bounds(**ENERGY_ONLY | {"day_ahead": (PRICE - 10, PRICE, PRICE + 10)} | changes)


def opening(run):
    return run.store.load(run.reference, "bounds", Bounds).opening["bess"]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"charge_efficiency": 93}, r"batteries\['bess'\].charge_efficiency"),
        ({"discharge_efficiency": 0}, "discharge_efficiency"),
        ({"start_mwh": 0.5}, r"start_mwh \(0.5\) is outside"),
        ({"end_mwh": 22}, "end_mwh"),
        ({"end_mwh": 21, "charge_mw": 0.5}, r"end_mwh \(21\) cannot be reached"),
        ({"purchase_unit": None}, "Give it a purchase_unit"),
    ],
)
def test_an_impossible_battery_is_refused_by_its_key(tmp_path, keys, named):
    with pytest.raises(BadInput, match=named):
        alone(tmp_path, keys)


def test_its_steps_clear_beyond_the_bounds_but_not_through_a_spike(tmp_path):
    bid = bid_on(alone(tmp_path), two_prices())
    steps = sorted((step.unit, step.period, step.price_eur_mwh, step.mw) for step in bid.energy)
    # 16 MWh of room take 17.78 MWh, which rounds down, and give back 0.855 of that.
    assert steps == [
        ("BESSC01", 1, 80, 10),
        ("BESSC01", 2, 80.1, 7.7),
        ("BESSV01", 23, 42.2, 5.1),
        ("BESSV01", 24, 42.3, 10),
    ]


@pytest.mark.parametrize(
    ("tighter", "fault"),
    [
        ({"max_mwh": 20}, "period 2 (01:00): the energy with down reserve called (20.930 MWh)"),
        ({"charge_efficiency": 0.5}, "min_mwh"),
        ({"charge_mw": 9}, "charge_mw"),
        ({"max_discharge_mwh": 15}, "max_discharge_mwh"),
        ({"start_mwh": 5, "discharge_efficiency": 0.9}, "end_mwh is 5"),
    ],
)
def test_the_validator_follows_the_stored_energy(tmp_path, tighter, fault):
    bid = bid_on(alone(tmp_path), two_prices())
    assert fault in "\n".join(
        text for check in validate(bid, alone(tmp_path, tighter), two_prices()) for text in check.faults
    )


def test_the_validator_calls_the_reserve_and_misses_no_step(tmp_path):
    settings, bounds = alone(tmp_path, prices={}), two_prices(reserve_up=(50, 60, 70), reserve_down=(50, 60, 70))
    bid = bid_on(settings, bounds)

    def faults(bid, settings):
        return "\n".join(text for check in validate(bid, settings, bounds) for text in check.faults)

    assert bid.reserve and faults(bid, settings) == ""
    assert "with up reserve called" in faults(bid, alone(tmp_path, {"reserve_hours": 2}, prices={}))
    assert "the miss of the schedule" in faults(bid.replace(energy=bid.energy[1:]), settings)


def test_a_purchase_that_fails_leaves_the_sale_as_imbalance_and_wear_is_paid_on_what_ran(tmp_path):
    settings, spike = alone(tmp_path), np.r_[300, PRICE[1:]]
    result = settled(settings, [bid_on(settings, two_prices())], measured({"day_ahead": spike}, {}), "dual", PRICE)
    delivered_mwh = (5 + 7.7 * 0.9 - 1) * 0.95
    assert (result.balance.net_mwh, result.money.running_eur) == pytest.approx(
        (delivered_mwh - 15.1, -4 * delivered_mwh)
    )
    close(result.stored_mwh["bess"][[0, 1, 23]], [5, 11.93, 1])


@pytest.mark.parametrize("bidding", [{"model": "profit"}, {"model": "scenario"}, {"steps": "curve"}])
def test_a_hybrid_stores_what_its_connection_would_curtail_and_buys_nothing(tmp_path, bidding):
    hybrid = battery(bidding_unit="SOLAR01", purchase_unit=None)
    site = [{"name": "site", "units": ["SOLAR01"], "max_export_mw": 15}]
    run = bid_run(
        portfolio(tmp_path, batteries=[hybrid], connections=site, bidding=bidding, prices=ENERGY_ONLY),
        day=date(2025, 10, 26),
    )
    (_, pv, _, bess), offered = bid_of(run).schedule, steps_mw(bid_of(run), "SOLAR01")
    assert run.record.fallback is None and bid_of(run).offerers == {"WIND01", "SOLAR01", "LOAD01"}
    assert (
        offered.max() <= 15 < pv.power_mw.max() and bess.stored_mwh.max() > 20 and offered[pv.power_mw == 0].max() > 5
    )
    assert (pv.power_mw + bess.power_mw >= -1e-6).all()


def test_the_day_starts_from_a_measurement_or_the_plan_before_or_start_mwh(tmp_path, set_clock):
    set_clock("2025-06-16T10:40+02:00")
    settings = alone(tmp_path, {"start_mwh": 21, "end_mwh": 8})
    eve = publish(settings, day=DAY - ONE_DAY)
    (planned,) = bid_of(eve).schedule
    set_clock(MORNING)
    assert (opening(eve).mwh, opening(eve).origin) == (
        21,
        "start_mwh",
    ) and "taken from start_mwh" in eve.record.assumptions[-1]
    assert opening(publish(settings)).mwh == pytest.approx(planned.stored_mwh[-1]) == pytest.approx(8, abs=0.2)

    # At 11:00 it holds 1 MWh more than planned. The later reading is not known yet.
    set_clock("2025-06-17T11:05+02:00")
    starts = DeliveryDay(DAY - ONE_DAY).starts
    kwh = {starts[9]: 3000, starts[11]: 1000 * (planned.stored_mwh[10] + 1), starts[13]: 0}
    pd.Series(kwh, name="SOC (kWh)").to_csv(tmp_path / "soc.csv", index_label="time")
    found = opening(
        publish(alone(tmp_path, {"end_mwh": 8, "max_mwh": 30, "actual": {"source": "file", "path": "soc.csv"}}))
    )
    assert (found.origin, found.mwh) == ("measured", pytest.approx(planned.stored_mwh[-1] + 1))


def test_the_next_auction_repairs_a_purchase_that_did_not_clear(tmp_path):
    settings = alone(tmp_path, intraday={"auctions": [1]}, bidding={"model": "deterministic"})
    sold = steps_mw(bid_of(bid_run(settings)), "BESSV01")
    table = pd.DataFrame({"BESSV01": sold, "BESSC01": 0}, index=DeliveryDay(DAY).starts)
    table.to_csv(tmp_path / "award.csv", index_label="time")
    run = bid_run(
        settings.replace(awards={"day_ahead": {"source": "file", "path": "award.csv"}}), market=Market.INTRADAY_1
    )
    bid = bid_of(run)
    discharged = sold + steps_mw(bid, "BESSV01", "sell") - steps_mw(bid, "BESSV01", "buy")
    stored = 5 + np.cumsum(0.9 * steps_mw(bid, "BESSC01", "buy") - discharged / 0.95)
    assert discharged.sum() > 10 and stored.min() > 0.5 and stored[-1] > 4.5


def test_an_outage_caps_its_power_and_the_page_draws_its_day(tmp_path):
    run = bid_run(alone(tmp_path, notices=with_notices(tmp_path, f"available,bess,{DAY},{DAY},2.5")))
    assert np.abs(bid_of(run).schedule[0].power_mw).max() == 2.5
    view = day_view(run.store.address, "test", DAY, run.record.gate)
    assert "stored, MWh" in pages.day(pages.Site(None, run.record.gate), view)


def test_a_backtest_gives_a_fuller_start_to_the_first_day_alone(tmp_path, rvpp):
    def perfect(start_mwh):
        file = alone(tmp_path, {"start_mwh": start_mwh}).file
        result = rvpp("backtest", file, "--from", DAY, "--to", DAY + ONE_DAY, "--strategies", "perfect", "--json").json
        return [day["perfect"] for day in result["daily_eur"].values()]

    usual, full = perfect(5), perfect(21)
    assert full[0] > usual[0] and full[1] == usual[1]
