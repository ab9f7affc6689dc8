import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from rvpp.optimize.baselines.adaptive import solve_adaptive, worst_pattern
from tests.optimize.days import papers_day


def patterns(day):
    by_plant = [itertools.combinations(range(day.periods), plant.budget) for plant in day.renewables]
    for chosen in itertools.product(*by_plant):
        yield [
            np.where(np.isin(range(day.periods), low), p.low, p.median)
            for p, low in zip(day.renewables, chosen, strict=True)
        ]


def small_day(seed):
    day = papers_day(seed, periods=3).with_budgets(prices=0, plants=1 + seed % 2, demands=0)
    return day.replace(renewables=[day.renewables[0].replace(cost_eur_mwh=12), day.renewables[1]])


@pytest.mark.parametrize("seed", range(4))
def test_the_adversary_finds_the_dearest_pattern_and_call(seed):
    day = small_day(seed)
    need = np.sort(np.random.default_rng(seed).uniform(-5, 35, (2, 3)), axis=0)[::-1]
    penalty = 3 * day.day_ahead.median

    def cost(wind, pv, mw):
        return (
            5 * np.clip(mw, 0, pv)
            + 12 * np.clip(mw - pv, 0, wind)
            + penalty * (np.maximum(mw - pv - wind, 0) + np.maximum(-mw, 0))
        )

    calls = [need[0] + share * (need[1] - need[0]) for share in np.linspace(0, 1, 5)]
    dearest = max(np.max([cost(*available, mw) for mw in calls], axis=0).sum() for available in patterns(day))
    assert worst_pattern(day, need)[1] == pytest.approx(dearest, rel=1e-4)


def extensive_form(day, profile):
    """Every pattern at once, in one linear program. Rows say "at most zero", and the last entry is the constant."""
    every = list(patterns(day))
    size = 3 * (5 + 9 * len(every)) + 2
    basis, rows = np.eye(size), []
    free, worst, one = iter(basis[:-2].reshape(-1, 3, size)), basis[-2], basis[-1]
    net_plus, up, down, load_up, load_down = (next(free) for _ in range(5))

    def constant(values):
        return np.outer(np.broadcast_to(values, 3), one)

    net, flex = net_plus - constant(40), constant(0.2 * profile.median)
    for row in (
        up - constant(12),
        net + up - constant(60),
        down - net_plus,
        load_up - up,
        load_down - down,
        load_up - flex,
        load_down - flex,
    ):
        rows.extend(row)
    for wind_mw, pv_mw in every:
        cost = next(free)
        for called in (up - load_up, load_down - down):
            wind, pv, short, over = (next(free) for _ in range(4))
            balance = wind + pv + short - over - net - constant(profile.median) - called
            spent = 12 * wind + 5 * pv + 3 * day.day_ahead.median[:, None] * (short + over)
            for row in (balance, -balance, wind - constant(wind_mw), pv - constant(pv_mw), spent - cost):
                rows.extend(row)
        rows.append(cost.sum(axis=0) - worst)
    profit = day.day_ahead.median @ net + day.reserve_up.median @ up + day.reserve_down.median @ down - worst
    matrix = np.array(rows)
    return profit[-1] - linprog(-profit[:-1], matrix[:, :-1], -matrix[:, -1]).fun - profile.cost_eur


@pytest.mark.parametrize("seed", range(4))
def test_column_and_constraint_generation_equals_enumeration(seed):
    day = small_day(seed)
    prices = np.array([day.day_ahead.median, day.reserve_up.median, day.reserve_down.median])[:, None] + [[-1], [1]]
    result = solve_adaptive(day, prices, gap=1e-5)
    expected = max(extensive_form(day, profile) for profile in day.demands[0].profiles)
    assert [result.lower_eur, result.upper_eur] == pytest.approx([expected] * 2, rel=1e-4)
    assert result.iterations > 1
