"""Portfolios that share a market series share its fetching."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from rvpp.desk.inputs import read_inputs
from rvpp.market.auctions import Market
from tests.sources.test_services import esios
from tests.support import DAY, MORNING, portfolio


@pytest.fixture
def read_fleet(tmp_path, service, set_clock):
    set_clock(MORNING)
    prices = {
        "day_ahead": {"source": "esios", "base_url": service.url, "retries": 0},
        "reserve_up": None,
        "reserve_down": None,
    }

    def read(*numbers):
        fleet = [portfolio(tmp_path, file=f"p{n}.toml", name=f"p{n}", prices=prices) for n in numbers]
        with ThreadPoolExecutor(len(fleet)) as pool:
            return list(pool.map(lambda one: read_inputs(one, DAY, Market.DAY_AHEAD, lambda name: "token"), fleet))

    return read


def test_six_portfolios_at_once_ask_as_often_as_one(read_fleet, service):
    service.answer = esios
    found = read_fleet(*range(6))
    assert len(service.asked) == 1 and all(states[0].complete for _, states in found)


@pytest.mark.parametrize("answer", [(200, {"indicator": {"values": []}}), (403, {"Status": 403})])
def test_not_yet_and_a_refusal_are_shared_for_a_moment_only(read_fleet, service, set_clock, answer):
    service.answer = lambda asked: answer
    found = read_fleet(*range(4))
    assert len(service.asked) == 1 and len({states[0].failures for _, states in found}) == 1
    service.answer = esios
    set_clock("2025-06-17T10:41+02:00")
    assert read_fleet(5)[0][1][0].complete
