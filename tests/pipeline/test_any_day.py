"""Whatever clears, and whatever notice comes in between, no bid takes a programme outside what the unit has."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from rvpp.account.facts import Facts
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Band
from rvpp.forecast.restricted_bounds import under_notices
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import DIRECTIONS
from rvpp.market.calendar import instant
from rvpp.pipeline import products
from rvpp.pipeline.fallbacks import Ladder
from rvpp.pipeline.worker import Attempt, run_here
from rvpp.portfolio.notices import Notice, require_sound, units_under
from rvpp.series import History, quarters
from tests.account.days import fact
from tests.bids.days import leaning_bounds
from tests.support import DAY, SIMULATED, battery, portfolio, steps_mw

RANGES = {
    "reserve_up": (5, 60, 4),
    "reserve_down": (5, 30, 4),
    "wind": (5, 40, 5),
    "pv": (3, 40, 3),
    "load/usual": (11, 25, 2),
}


def some_portfolio(rng, folder):
    def one_of(*options):
        return options[rng.integers(len(options))]

    hybrid = {"bidding_unit": "SOLAR01", "purchase_unit": one_of(None, "BESSC01")}
    behind = one_of(["wind", "pv"], ["SOLAR01"], ["pv", "load"])
    return portfolio(
        folder,
        bidding=one_of({"model": "energy"}, {"model": "deterministic", "steps": "curve"}, {"model": "scenario"}),
        wind={"bidding_unit": one_of("WIND01", "WIND01", "SOLAR01"), "max_lean": one_of(1, 1, 0.5)},
        pv={"min_mw": one_of(0, 0, 1.5)},
        batteries=one_of([], [battery()], [battery(**hybrid)]),
        connections=one_of([], [{"name": "hill", "units": behind, "max_export_mw": 27.33}]),
        grid={"max_export_mw": one_of(None, None, 31.5)},
        reserve={"energy_bids": True, "max_down_mw": one_of(None, 6)},
        intraday={"auctions": [1, 2, 3], "min_trade_mw": one_of(0, 0.5)},
    )


def some_awkward_portfolio(rng, folder):
    """Its limits hold on an ordinary day, but each leans on a unit that a notice may take away."""

    def one_of(*options):
        return options[rng.integers(len(options))]

    settings = some_portfolio(rng, folder)
    store = battery(
        end_mwh=one_of(5, 20), max_discharge_mwh=one_of(None, 12), **one_of({}, {"bidding_unit": "SOLAR01"})
    )
    second = battery("twin", **one_of({}, {"bidding_unit": "TWINV01", "purchase_unit": "TWINC01"}))
    mill = {"name": "mill", "units": one_of(["wind", "load"], ["wind", "load", "bess"]), "max_import_mw": 27.5}
    return portfolio(
        folder,
        bidding=dict(settings.bidding),
        wind={"curtailable": one_of(True, False)},
        pv={"min_mw": one_of(0, 1.5)},
        batteries=one_of([store], [store, second]),
        connections=[mill | {"max_export_mw": one_of(None, 36.5), "max_import_mw": one_of(None, 23.5, 27.5)}],
        reserve={"energy_bids": True},
        intraday=dict(settings.intraday),
    )


def some_bounds(rng, price):
    series, scenarios = {"day_ahead": Band(low=price - 15, median=price, high=price + 15)}, {}
    for name, (least, most, width) in RANGES.items():
        median, spread = rng.uniform(least, most, 24).round(2), rng.uniform(0, width, 24).round(2)
        series[name] = Band(low=median - spread, median=median, high=median + spread)
    for name, band in series.items():
        scenarios[name] = list(band.median + (band.high - band.median) * rng.uniform(-1, 1, (6, 24)))
    return leaning_bounds().replace(series=series, scenarios=scenarios)


def some_notice(rng, settings, number):
    kind, start = (
        rng.choice(["available", "limit", "offer", "price", "pause"]),
        instant(DAY) + timedelta(hours=int(rng.integers(20))),
    )
    unit = rng.choice(["", *(one.name for one in (*settings.units, *settings.connections)), *settings.selling_units])
    value = None if kind == "pause" else float(rng.choice([0, 0, 4.25, 8, 30]))
    return Notice(kind=kind, unit=unit, start=start, end=start + timedelta(hours=5), value=value, id=str(number))


def in_service_mw(settings, notices, code):
    """Worked out from the notices alone."""
    most = np.zeros(24)
    for unit in (unit for unit in settings.units if code in unit.sides):
        own = np.full(24, float(unit.size_mw))
        for notice in notices:
            if notice.kind == "available" and units_under(settings, notice) == [unit]:
                own[notice.periods(DAY)] = np.minimum(own[notice.periods(DAY)], notice.value)
        most += own
    return most


def under_contracts(rng, settings):
    """Also each unit's contract."""
    units = [unit for unit in settings.forecast_units if rng.random() < 0.7]
    contracts = {unit.name: (rng.uniform(0, 15, 24) * (rng.random(24) < 0.6)).round(1) for unit in units}
    settings = settings.with_units(lambda unit: unit.replace(bilateral=SIMULATED) if unit in units else unit)
    return settings.replace(demands=[one.replace(loss_factor=0.04) for one in settings.demands]), contracts


def play(seed, folder, solver=run_here, draw=some_portfolio, *, with_operators=False):
    """Yields each auction's fallback. `with_operators` adds contracts, losses, REE's cuts and activation."""
    rng = np.random.default_rng(seed)
    settings, price = draw(rng, folder), rng.uniform(-10, 120, 24).round(2)
    held, notices, bids, contracts = dict.fromkeys(settings.sides, np.zeros(24)), [], {}, {}
    known = []
    left_by_ree = dict.fromkeys(settings.sides, np.full(24, np.inf))
    if with_operators:
        settings, contracts = under_contracts(rng, settings)
        for unit in settings.forecast_units:
            held[unit.bidding_unit] = held[unit.bidding_unit] + contracts.get(unit.name, 0)

    def tell(topic, subject, values, market=None):
        known.append(fact(topic, subject, values, market=market, known_at=settings.schedule.gate(DAY, FIRST)))

    for name, mw in contracts.items():
        tell("contract", name, mw)
    for market in settings.markets:
        with suppress(BadInput):
            require_sound(settings, notice := some_notice(rng, settings, len(notices)), notices)
            notices.append(notice)
        frame = pd.DataFrame(index=quarters(DAY, DAY))
        history = History(DAY, DAY, frame, notices=tuple(notices), as_of=settings.schedule.gate(DAY, market))
        bounds = under_notices(settings, some_bounds(rng, price).replace(contracts=contracts), notices)
        facts = Facts(day=DAY, now=history.as_of, series=known, notices=notices).with_bids(bids.values())
        solved = Ladder(products.prepare(settings, history, market, facts, bounds), solver).climb()
        bids[market] = solved.bid
        tell("price", "day_ahead", price)
        yield solved.fallback

        if market is Market.RESERVE:
            for direction in DIRECTIONS:
                steps = [s for s in solved.bid.reserve if s.direction == direction and rng.random() < 0.7]
                awarded_mw = np.bincount([s.period - 1 for s in steps], [s.mw for s in steps], 24) * 1.0
                tell("award", direction, awarded_mw, market)
                if with_operators:
                    tell("activation", direction, awarded_mw * rng.random(24))
        for code, side in settings.sides.items() if market.auction.product.trades_energy else ():
            more = steps_mw(solved.bid, code, side)
            less = steps_mw(solved.bid, code) - more
            assert (held[code] - less >= -1e-6).all(), (market, code)
            rounding = (0.1 + 0.04 * (held[code] + more) * with_operators) * (side == "buy")
            assert ((held[code] + more)[more > 0] <= left_by_ree[code][more > 0] + 1e-6).all(), (market, code)
            assert (
                (held[code] + more)[more > 0]
                <= in_service_mw(settings, notices, code)[more > 0] + rounding[more > 0] + 1e-6
            ).all()
            assert market is FIRST or not (more + less)[: market.auction.first_period(DAY)].any()
            cleared = solved.bid.replace(energy=[step for step in solved.bid.energy if rng.random() < 0.8])
            held[code] = (held[code] + 2 * steps_mw(cleared, code, side) - steps_mw(cleared, code)).round(6)
            sign = 1 if side == "sell" else -1
            tell("award", code, sign * np.abs(steps_mw(cleared, code) if market is FIRST else held[code]), market)
            if with_operators and market is FIRST:
                is_cut = (rng.random(24) < 0.2) & (held[code] > 1) & (side == "sell" or "BESS" in code)
                held[code] = np.where(is_cut, (held[code] * rng.random() * 0.8).round(1), held[code])
                tell("viable", code, sign * np.abs(held[code]), market)
                left_by_ree[code] = np.where(is_cut, held[code], np.inf)


@pytest.mark.parametrize("seed", range(12))
def test_no_bid_takes_a_programme_below_zero_or_above_the_available_power(seed, tmp_path):
    assert list(play(seed, tmp_path)) == [None] * 6


@pytest.mark.parametrize("seed", range(100, 108))
def test_nor_does_the_last_fallback(seed, tmp_path):
    causes = list(play(seed, tmp_path, lambda job: Attempt(failure="It broke.")))
    assert causes.pop(3) is None  # Balancing energy is read off the account, and needs no solver.
    assert len(causes) == 5 and all("without a solver" in cause for cause in causes)


@pytest.mark.parametrize("seed", range(200, 206))
@pytest.mark.parametrize("solver", [run_here, lambda job: Attempt(failure="It broke.")], ids=["solved", "unsolved"])
def test_some_legal_bid_always_exists(seed, solver, tmp_path):
    assert len(list(play(seed, tmp_path, solver, some_awkward_portfolio))) == 6


@pytest.mark.parametrize("seed", range(300, 308))
def test_no_bid_fails_rule_39_1_under_cuts_contracts_and_activation(seed, tmp_path):
    causes = list(play(seed, tmp_path, with_operators=True))
    assert len(causes) == 6 and not any("validator" in (cause or "") for cause in causes)
