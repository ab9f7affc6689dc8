"""A river's and a dam's own measures never pass for MW or MWh, and a net inflow may be below zero."""

import numpy as np
import pytest

from rvpp.forecast.net_inflow import never_negative
from tests.support import close
from tests.whole_days.site import DAY, EVE, Site, file, series, wobble

MORNING = f"{EVE} 10:40"
DAM = {"name": "dam", "bidding_unit": "DAM01", "discharge_mw": 50, "discharge_efficiency": 0.9}
DAM |= {"max_mwh": 30000, "start_mwh": 21000, "end_mwh": 0, "end_value_eur_mwh": 200}


def bid_with_a_level(at, header, value, **keys):
    series("level.csv", last=f"{EVE} 11:00", **{header: lambda t: value + wobble(t) / 100})
    bid = Site(at, reservoirs=[DAM | {"actual": file("level.csv", header) | keys}]).bid(MORNING)
    return float(bid["schedule"][0]["stored_mwh"]), " ".join(bid["warnings"])


@pytest.mark.parametrize(
    ("header", "value", "cause"),
    [
        ("Nivel (msnm)", 640, "height in metres"),
        ("level [m]", 6400, "height in metres"),
        ("level_m", 6400, "height in metres"),
        ("Cota", 6400, "height in metres"),
        ("Reserva (hm³)", 7700, "is in hm³"),
        ("stored (dam3)", 7700, "is in dam3"),
        ("AGUA_ACTUAL", 7700, "named as water"),
        ("value", 77, "never passes 77"),
        ("level", 640, "never passes 640"),
    ],
)
def test_a_level_in_another_measure_is_not_used(at, header, value, cause):
    opening_mwh, warnings = bid_with_a_level(at, header, value)
    assert opening_mwh == 21000 and cause in warnings


@pytest.mark.parametrize(("keys", "mwh"), [({"scale": 272.5}, 20982.5), ({"unit": "MWh"}, 77)])
def test_a_key_settles_what_a_level_is(at, keys, mwh):
    opening_mwh, warnings = bid_with_a_level(at, "AGUA_ACTUAL", 77, **keys)
    close(opening_mwh, mwh, 3)
    assert not warnings


@pytest.mark.parametrize(
    ("header", "value"), [("inflow (l/s)", 80), ("Litros por segundo", 80), ("caudal", 20), ("Q", 20), ("flow", 20000)]
)
def test_a_flow_of_water_needs_its_scale(at, header, value):
    series("river.csv", **{header: lambda t: value + wobble(t)})
    site = Site(at, reservoirs=[DAM | {"inflow": file("river.csv", header)}])
    refused = at(MORNING, "bid", ".", "--day", DAY)
    assert refused.status == 2 and "litres" in refused.err
    site.set(reservoirs=[DAM | {"inflow": file("river.csv", header) | {"scale": 10 / value}}])
    close(float(site.bid(MORNING)["schedule"][-1]["stored_mwh"]), 21000 + 240, 2)


def test_a_flow_without_any_unit_that_is_always_a_flood_is_warned_of(at):
    series("river.csv", value=lambda t: 400 + wobble(t))
    bid = Site(at, reservoirs=[DAM | {"inflow": file("river.csv", "value")}]).bid(MORNING)
    assert "mostly a flood" in " ".join(bid["warnings"])


@pytest.mark.parametrize("swinging", ["inflow", "inflow_actual"])
def test_a_net_inflow_below_zero_makes_up_no_water(at, swinging):
    series("river.csv", steady=5, net=lambda t: 5 + (25, -25, 10, -10, -20, 20)[t.hour % 6])
    sources = {"inflow": file("river.csv", "steady")} | {swinging: file("river.csv", "net")}
    site = Site(at, reservoirs=[DAM | sources])
    bid = site.bid(MORNING)
    assert bid["fallback"] is None
    if swinging == "inflow":
        close(float(bid["schedule"][-1]["stored_mwh"]), 21000 + 120, 0.1)
    (row,) = site.statement()
    close([float(row["stored_mwh"]), float(row["spilled_mwh"])], [120, 0], 0.01)


def test_a_day_that_loses_water_is_settled_so(at):
    series("river.csv", net=-2)
    site = Site(at, reservoirs=[DAM | dict.fromkeys(("inflow", "inflow_actual"), file("river.csv", "net"))])
    assert "below zero by 48.0 MWh" in " ".join(site.bid(MORNING)["assumptions"])
    close(float(site.statement()[0]["stored_mwh"]), -48, 0.01)


def test_a_plan_never_counts_on_more_water_than_has_come():
    close(never_negative(np.array([30.0, -20, 10])), [10, 0, 10])
    close(never_negative(np.array([-5.0, 8, np.nan, 2])), [0, 3, np.nan, 2])
