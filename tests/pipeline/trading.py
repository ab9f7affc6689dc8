"""Portfolios and files for the tests of a whole trading day."""

import numpy as np

from rvpp.desk import notice_entry
from rvpp.market.auctions import Market
from rvpp.market.calendar import DeliveryDay
from tests.support import DAY, SIMULATED, bid_of, portfolio

ENERGY_ONLY = {"reserve_up": None, "reserve_down": None}
FIRST, ONE, TWO, THREE = Market.DAY_AHEAD, Market.INTRADAY_1, Market.INTRADAY_2, Market.INTRADAY_3


def trader(folder, **changes):
    """Its meters are not read, so its forecast is the same at every gate."""
    usual = {"intraday": {"auctions": [1, 2, 3]}, "prices": ENERGY_ONLY, "bidding": {"model": "deterministic"}}
    plants = {name: {"actual": None, "cost_eur_mwh": -100} for name in ("wind", "pv")}
    return portfolio(folder, **usual | plants | {"load": {"actual": None}} | changes)


def part(run, name, kind):
    return run.store.load(run.reference, name, kind)


def outage(settings, unit="wind", value="0", day=DAY):
    return notice_entry.add(
        settings, {"kind": "available", "unit": unit, "from": str(day), "to": str(day), "value": value}, ""
    )[0]


def omie_file(folder, name, lines):
    (folder / "omie").mkdir(exist_ok=True)
    (folder / "omie" / name).write_text("\n".join([f"{name.partition('_')[0].upper()};", *lines, "*"]))


def omie(pattern):
    return {"source": "file", "path": f"omie/{pattern}_*"}


def with_reserve(folder, **changes):
    starts = DeliveryDay(DAY).starts
    (folder / "reserve.csv").write_text("\n".join(["time,up,down", *(f"{start.isoformat()},3,2" for start in starts)]))
    wind = {"name": "wind", "bidding_unit": "WIND01", "min_mw": 0, "max_mw": 90, "cost_eur_mwh": -100}
    return trader(
        folder,
        prices={},
        renewables=[wind | {"forecast": SIMULATED, "actual": SIMULATED}],
        demands=[],
        reserve={"energy_bids": True},
        awards={"reserve": {"source": "file", "path": "reserve.csv"}},
        **changes,
    )


def offered(run, direction):
    steps = [step for step in bid_of(run).balancing if step.direction == direction]
    return np.bincount([step.period - 1 for step in steps], [step.mw for step in steps], 24)
