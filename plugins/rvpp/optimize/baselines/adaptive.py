"""`adaptive`: a reconstruction of the multi-level model of Baringo, Baringo and Arroyo (the paper's [18]).

First the net power and the reserves are fixed against price scenarios. Then an adversary picks each
plant's Γ low blocks and the share of reserve that is called. Then the plants are redispatched, and energy
that is missing is penalised. Solved by column-and-constraint generation (Zeng and Zhao).
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from rvpp.arrays import Array, Indices, Mask
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.sparse import SparseProgram, Terms
from rvpp.optimize.units.demands import reserve_caps


@dataclass(frozen=True)
class Result:
    net_mw: Array
    up_mw: Array
    down_mw: Array
    profiles: dict[str, str]
    lower_eur: float
    """The worst-case profit of this position."""
    upper_eur: float
    """No position does better."""
    iterations: int
    seconds: float


def solve_adaptive(
    problem: Problem, price_scenarios: Array, *, gap: float = 1e-3, time_limit_s: float = 50.0
) -> Result:
    """`price_scenarios` runs by market (day-ahead, up, down), scenario and period.

    The quantities are fixed and risk is not weighed, so the scenarios act through their mean.
    """
    started, master = time.monotonic(), _Master(problem, price_scenarios.mean(axis=1))
    master.add_pattern(np.zeros((len(problem.renewables), problem.blocks), bool))
    best, lower, iterations = None, -math.inf, 0
    while True:
        iterations += 1
        point, upper = master.solve()
        trials = [point]
        if best is not None and master.profiles(best) == master.profiles(point):
            # The master's optimum jumps about. Points on the way to it from the best one give deeper cuts.
            trials += [best + share * (point - best) for share in (0.4, 0.15)]
        for trial in trials:
            pattern, cost_eur = worst_pattern(problem, trial[master.spec])
            master.add_pattern(pattern)
            if (profit := master.income_eur(trial) - cost_eur) > lower:
                best, lower = trial, profit
        seconds = time.monotonic() - started
        if best is not None and (upper - lower <= gap * max(abs(lower), 1) or seconds > time_limit_s):
            position = (best[master.net], best[master.reserve[0]], best[master.reserve[1]])
            return Result(*position, master.profiles(best), lower, max(upper, lower), iterations, seconds)


def penalties_eur_mwh(problem: Problem) -> tuple[Array, Array]:
    """For a MWh that is missing, and for one that cannot be got rid of."""
    return np.maximum(3 * problem.day_ahead.median, 0), 3 * np.abs(problem.day_ahead.median)


def worst_pattern(problem: Problem, need_mw: Array) -> tuple[Mask, float]:
    """The adversary: by plant and block, where it is low; and what the redispatch then costs.

    `need_mw` is what the plants must give with up and with down reserve fully called. Cost is convex in
    the share called, so only these two need be tried. By duality a period's least cost is the greatest
    of a few lines, one for each marginal price that the dispatch can have.
    """
    plants, hours = problem.renewables, problem.period_hours
    cost = np.reshape([plant.cost_eur_mwh for plant in plants], (-1, 1, 1))
    median, low = (np.reshape([getattr(p, key) for p in plants], (-1, 1, problem.periods)) for key in ("median", "low"))
    short, over = penalties_eur_mwh(problem)
    marginal = np.vstack([-over, np.clip(cost[:, 0], -over, short), short])
    worth = np.maximum(marginal - cost, 0) * hours
    lines = np.maximum(marginal * need_mw[0], marginal * need_mw[1]) * hours - (worth * median).sum(axis=0)
    program = SparseProgram()
    at_price = program.add(marginal.shape, upper=1, whole=True)
    is_low = program.add((len(plants), problem.blocks), upper=1, whole=True)
    both = program.add(worth.shape, upper=1)
    by_period = is_low[:, problem.spread(range(problem.blocks))]
    program.require((problem.periods,), [(1, at_price)], 1, 1)
    program.require((len(plants),), [(1, is_low.T)], upper=[plant.budget for plant in plants])
    program.require(worth.shape, [(1, both), (-1, at_price)], upper=0)
    program.require(by_period.shape, [(1, both.transpose(1, 0, 2)), (-1, by_period)], upper=0)
    worst = program.maximise([(lines, at_price), (worth * (median - low), both)], gap=1e-5)
    worst.required_eur()
    return program.values[is_low] > 0.5, worst.bound_eur


class _Master:
    def __init__(self, problem: Problem, prices: Array) -> None:
        self.problem, self.program = problem, SparseProgram()
        program, periods = self.program, (problem.periods,)
        capacity, peak = (sum(unit.max_mw for unit in units) for units in (problem.renewables, problem.demands))
        self.net = program.add(periods, -peak, capacity)
        most_down = math.inf if problem.max_down_mw is None else problem.max_down_mw
        self.reserve = program.add((2, *periods), 0, [[problem.max_up_mw], [most_down]])
        program.require(periods, [(1, self.net), (1, self.reserve[0])], upper=capacity)
        program.require(periods, [(1, self.net), (-1, self.reserve[1])], lower=-peak)
        if problem.up_down_ratio is not None:
            program.require(periods, [(1, self.reserve[0]), (-problem.up_down_ratio, self.reserve[1])], 0, 0)
        self.income: Terms = [(prices[0] * problem.period_hours, self.net), (prices[1:], self.reserve)]
        self.chosen = [program.add((len(demand.profiles),), upper=1, whole=True) for demand in problem.demands]
        loads: Terms = []
        flexibility: Terms = []
        for demand, chosen in zip(problem.demands, self.chosen, strict=True):
            program.require((), [(1, chosen)], 1, 1)
            self.income.append(([-profile.cost_eur for profile in demand.profiles], chosen))
            loads.append((np.array([profile.median for profile in demand.profiles])[:, None], chosen[:, None, None]))
            flexibility.append((-np.stack(reserve_caps(problem, demand), axis=1), chosen[:, None, None]))
        # The demands take what they can of a call, and the plants the rest.
        by_demand, sign = program.add(self.reserve.shape), np.array([[1], [-1]])
        program.require(self.reserve.shape, [(1, by_demand), *flexibility], upper=0)
        program.require(self.reserve.shape, [(1, by_demand), (-1, self.reserve)], upper=0)
        self.spec = program.add(self.reserve.shape, -math.inf)
        program.require(
            self.spec.shape, [(1, self.net), *loads, (sign, self.reserve), (-sign, by_demand), (-1, self.spec)], 0, 0
        )
        self.first_stage = program.variables
        self.worst_cost = program.add((), -math.inf)
        self._dispatches: dict[tuple[int, bytes], Indices] = {}

    def add_pattern(self, is_low: Mask) -> None:
        """New columns for each block's redispatch, unless an earlier pattern had it, and a row for their sum."""
        for block, column in enumerate(is_low.T):
            if (block, column.tobytes()) not in self._dispatches:
                self._dispatches[block, column.tobytes()] = self._add_redispatch(
                    list(self.problem.block(block)), column
                )
        costs = np.concatenate([self._dispatches[block, column.tobytes()] for block, column in enumerate(is_low.T)])
        self.program.require((), [(1, costs), (-1, self.worst_cost)], upper=0)

    def solve(self) -> tuple[Array, float]:
        solution = self.program.maximise([*self.income, (-1, self.worst_cost)], gap=1e-5)
        solution.required_eur()
        return self.program.values[: self.first_stage], solution.bound_eur

    def income_eur(self, point: Array) -> float:
        return float(sum(np.sum(np.asarray(weights) * point[variables]) for weights, variables in self.income))

    def profiles(self, point: Array) -> dict[str, str]:
        pairs = zip(self.problem.demands, self.chosen, strict=True)
        return {demand.name: demand.profiles[int(point[chosen].argmax())].name for demand, chosen in pairs}

    def _add_redispatch(self, periods: list[int], is_low: Mask) -> Indices:
        program, plants, shape = self.program, self.problem.renewables, (2, len(periods))
        available = [(plant.low if low else plant.median)[periods] for plant, low in zip(plants, is_low, strict=True)]
        output = program.add((len(plants), *shape), 0, np.reshape(available, (-1, 1, len(periods))))
        short, over, cost = program.add(shape), program.add(shape), program.add(shape[1:], -math.inf)
        program.require(shape, [(1, output), (1, short), (-1, over), (-1, self.spec[:, periods])], 0, 0)
        short_price, over_price = (price[periods] for price in penalties_eur_mwh(self.problem))
        running = np.reshape([plant.cost_eur_mwh for plant in plants], (-1, 1, 1))
        terms: Terms = [
            (running, output),
            (short_price, short),
            (over_price, over),
            (-1 / self.problem.period_hours, cost),
        ]
        program.require(shape, terms, upper=0)
        return cost
