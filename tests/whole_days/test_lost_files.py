"""A file that is gone, or spoilt, costs no bid if an earlier run has read it."""

from pathlib import Path

import pytest

from rvpp import api
from tests.whole_days.site import DAY, EVE, NEXT, Site, total, wind

MORNING = f"{EVE} 10:40"


@pytest.fixture
def site(at):
    """A farm of about 30 MW, which was bid yesterday."""
    site = Site(at, renewables=[wind()], intraday={"auctions": [1]})
    site.bid("2025-06-16 10:40", day=EVE)
    return site


@pytest.mark.parametrize("content", [None, b"", b"time,price\n", b"\x00\x9f" * 50])
def test_lost_prices_are_taken_from_the_last_run(site, at, content):
    usual = at(MORNING, "bid", ".", "--json").json
    Path("prices.csv").unlink()
    if content is not None:
        Path("prices.csv").write_bytes(content)
    assert at(MORNING, "bid", ".", "--publish").status == 2
    bid = site.bid(MORNING, "day_ahead", DAY, "--fallback")
    assert bid["offered_mwh"] == usual["offered_mwh"]
    assert bid["expected_eur"] == pytest.approx(usual["expected_eur"], rel=0.03)
    assert "day_ahead could not be read" in bid["fallback"] and "2025-06-16 10:40" in bid["fallback"]
    assert len(bid["warnings"]) == 1
    assert at(MORNING, "replay", ".", "--day", DAY, "--json").json["same"]


def test_a_second_day_without_prices_still_says_when_they_were_read(site):
    Path("prices.csv").unlink()
    site.bid(MORNING, "day_ahead", DAY, "--fallback")
    assert "2025-06-16 10:40" in site.bid(f"{DAY} 10:40", "day_ahead", NEXT, "--fallback")["fallback"]


def test_a_run_whose_inputs_are_damaged_is_passed_over(site):
    last = site.bid("2025-06-16 11:00", day=EVE)["run"]
    for path in Path(api.load(".").address("store")).rglob(f"{last}/inputs.parquet"):
        path.write_bytes(b"damaged")
    Path("prices.csv").unlink()
    assert "2025-06-16 10:40" in site.bid(MORNING, "day_ahead", DAY, "--fallback")["fallback"]


def test_a_bid_never_recalls_what_was_read_after_its_gate(site, at):
    Path("prices.csv").unlink()
    result = at(MORNING, "bid", ".", "--day", "2025-06-16", "--fallback")
    assert result.status == 2 and "no prices are known" in result.err


def test_a_plant_whose_only_file_is_lost_is_bid_cautiously(site):
    Path("wind.csv").unlink()
    bid = site.bid(MORNING, "day_ahead", DAY, "--fallback")
    assert 24 * 24 < total(bid["steps"], "mw") < 24 * 30 and "a cautious one" in bid["fallback"]


def test_a_forecast_that_is_lost_after_the_morning_buys_nothing_back(site):
    site.bid(MORNING)
    Path("wind.csv").unlink()
    bid = site.bid(f"{EVE} 14:48", "intraday_1", DAY, "--fallback")
    assert bid["steps"] == [] and "forecast:wind could not be read" in bid["fallback"]
