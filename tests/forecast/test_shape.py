"""An hour's value, split into quarter-hours."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rvpp.forecast.shape import split_hours, with_shaped_hours
from tests.support import close


def test_rees_own_example():
    kwh = split_hours(np.array([1105.0, 1279, 1354]))[4:8] / 4
    assert kwh.round().tolist() == [306, 317, 325, 330]  # REE rounds, and gives the last quarter-hour the rest: 331.
    close(kwh.sum(), 1279)


@given(st.lists(st.floats(-20, 70) | st.just(0.0), min_size=1, max_size=8))
def test_each_hour_keeps_its_energy_its_sign_and_the_limits(hourly_mw):
    hourly_mw = np.array(hourly_mw)
    quarters_mw = split_hours(hourly_mw, 5, 50).reshape(-1, 4)
    close(quarters_mw.mean(axis=1), hourly_mw)
    assert (quarters_mw.max(axis=1) <= np.maximum(hourly_mw, 50) + 1e-9).all()
    assert (quarters_mw.min(axis=1) >= np.minimum(hourly_mw, 5) - 1e-9).all()
    assert (split_hours(hourly_mw) * hourly_mw.repeat(4) >= -1e-9).all()


def test_a_gap_stays_one_and_does_not_spread():
    quarters_mw = split_hours(np.array([10, np.nan, 20]))
    np.testing.assert_array_equal(quarters_mw, np.repeat([10, np.nan, 20], 4))


def test_only_hourly_values_are_split_and_no_line_crosses_a_break():
    flat_mw = np.repeat([0.0, 8, 16, 40], 4)
    is_hourly = np.repeat([False, False, True, True], 4)
    shaped_mw = with_shaped_hours(flat_mw, is_hourly, np.array([True, False, False, True]), 0, 50)
    close(shaped_mw, [*flat_mw[:8], *np.array([13, 15, 16, 16]) * 16 / 15, *flat_mw[12:]])
