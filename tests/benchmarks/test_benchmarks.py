"""No other test runs the benchmarks, so a rename could break one unseen."""

import importlib

import pytest

from tests.benchmarks.__main__ import ON_OWN_DATA, USUAL


@pytest.mark.parametrize("name", sorted({*USUAL, *ON_OWN_DATA}))
def test_a_benchmark_can_be_started(name):
    assert callable(importlib.import_module(f"tests.benchmarks.{name}").main)
