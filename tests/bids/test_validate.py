"""Each check can fail: a sound bid is spoiled in one way, or held to one tighter limit."""

import pytest

from rvpp.bids.guards import tripped
from rvpp.bids.validate import validate
from rvpp.portfolio.settings import Guards
from tests.bids.days import bid_on, flat_bounds
from tests.support import portfolio


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return bid_on(portfolio(tmp_path_factory.mktemp("sound")), flat_bounds())


def faults(bid, plant, bounds=None):
    return "\n".join(fault for check in validate(bid, plant, bounds or flat_bounds()) for fault in check.faults)


def test_the_sound_bid_passes(sound, tmp_path):
    assert faults(sound, portfolio(tmp_path)) == ""


@pytest.mark.parametrize(
    ("steps", "index", "change", "fault"),
    [
        ("energy", 0, {"mw": 11.1}, "WIND01, period 1 (00:00): the sale plus up reserve"),
        ("energy", 0, {"mw": 3}, "WIND01, period 1 (00:00): the schedule"),
        ("energy", 0, {"mw": 10.95}, "not a positive multiple of 0.1"),
        ("energy", 0, {"price_eur_mwh": 10.005}, "not a multiple of 0.01"),
        ("energy", 0, {"price_eur_mwh": 9.99}, "what pays or must run"),
        ("energy", 0, {"price_eur_mwh": 4000.01}, "outside -500 to 4000"),
        ("energy", 0, {"side": "buy"}, "WIND01 is not a bidding unit that may buy"),
        ("energy", 0, {"period": 25}, "period 25 is not among the day's 24"),
        ("energy", 0, {"step": 2}, "steps must count from 1"),
        ("energy", -1, {"mw": 19}, "LOAD01, period 24 (23:00): the demand"),
        ("energy", -1, {"mw": 21}, "LOAD01, period 24 (23:00): the purchase"),
        ("reserve", 0, {"mw": 1.5}, "not a positive multiple of 1"),
        ("reserve", 0, {"price_eur_mw": 40}, "prices must rise"),
        ("reserve", 0, {"price_eur_mw": -1}, "is negative"),
        ("reserve", -1, {"mw": 17}, "down reserve, period 24 (23:00): the offer"),
    ],
)
def test_a_spoiled_step_is_caught(sound, tmp_path, steps, index, change, fault):
    spoiled = list(getattr(sound, steps))
    spoiled[index] = spoiled[index].replace(**change)
    assert fault in faults(sound.replace(**{steps: spoiled}), portfolio(tmp_path))


@pytest.mark.parametrize(
    ("tighter", "fault"),
    [
        ({"wind": {"max_mw": 19}}, "max_mw (19.000 MW)"),
        ({"wind": {"min_mw": 9}}, "wind, period 1 (00:00): min_mw"),
        ({"wind": {"max_reserve_mw": 3}}, "max_reserve_mw"),
        ({"load": {"min_mw": 19}}, "load, period 1 (00:00): min_mw"),
        ({"load": {"max_mw": 21}}, "consumption plus down reserve"),
        ({"load": {"max_mw": 23}}, "is above what is firm (1.000 MW)"),
        ({"load": {"flex_down": 0.05}}, "its flexibility"),
        ({"load": {"reserve_ramp_up_mw_min": 0.1}}, "reserve_ramp_up_mw_min"),
        ({"load": {"ramp_down_mw_h": 3}}, "load, period 2 (01:00): the change with reserve called"),
        ({"load": {"min_energy_mwh": 450}}, "below min_energy_mwh"),
        ({"reserve": {"max_up_share": 0.05}}, "max_up_share"),
        ({"reserve": {"max_down_mw": 5}}, "max_down_mw"),
        ({"reserve": {"up_down_ratio": 2}}, "up_down_ratio"),
        ({"grid": {"max_export_mw": 5}}, "max_export_mw"),
        ({"grid": {"max_import_mw": 5}}, "max_import_mw"),
    ],
)
def test_a_tighter_limit_is_caught(sound, tmp_path, tighter, fault):
    assert fault in faults(sound, portfolio(tmp_path, **tighter))


def test_a_band_that_is_not_firm_and_reserve_without_prices_are_caught(sound, tmp_path):
    assert "what is firm" in faults(sound, portfolio(tmp_path), flat_bounds(wind=(5, 20.07, 25)))
    assert "has no prices" in faults(sound, portfolio(tmp_path), flat_bounds(reserve_down=None))


def test_guard_rails():
    guards, recent = Guards(max_value_at_risk_eur=1000, max_volume_jump=0.5), [(90, 50), (110, 50)]
    assert tripped(guards, 1000, (149, 26), recent) == tripped(Guards(), 9e9, (0, 0), recent) == []
    assert [
        reason.partition(" below")[0].partition(" against")[0] for reason in tripped(guards, 1001, (100, 24), recent)
    ] == [
        "The worst case within the budgets is 1,001 EUR",
        "The bid buys 24 MWh",
    ]
