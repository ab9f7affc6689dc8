"""Spain's reserve and charges are refused in Portugal."""

import re

import pytest

from rvpp.errors import BadInput
from tests.support import SIMULATED, merged, portfolio

IN_PORTUGAL = {"market": {"zone": "PT"}, "prices": {"reserve_up": None, "reserve_down": None}}


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("prices", "reserve_up", SIMULATED),
        ("prices", "activation_down", SIMULATED),
        ("awards", "reserve", {"source": "file", "path": "band.csv"}),
        ("reserve", "energy_bids", True),
        ("prices", "imbalance_surplus", {"source": "esios"}),
        ("prices", "day_ahead", [{"source": "omie"}, {"source": "redata"}]),
        ("prices", "intraday_1", {"source": "esios", "geo_id": 3}),
    ],
)
def test_a_key_of_spains_system_is_refused_by_name(tmp_path, table, key, value):
    assert portfolio(tmp_path, **merged(IN_PORTUGAL, {table: {key: value}, "market": {"zone": "ES"}}))
    with pytest.raises(BadInput, match=re.escape(f"{table}.{key}: ") + r'.*market\.zone is "PT"'):
        portfolio(tmp_path, **merged(IN_PORTUGAL, {table: {key: value}}))
