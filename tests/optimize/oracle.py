"""The models by brute force, from their definition, sharing nothing with the code under test."""

import itertools

import numpy as np
from scipy.optimize import linprog


def blocks_of(problem):
    return [
        list(range(start, min(start + problem.block_periods, problem.periods)))
        for start in range(0, problem.periods, problem.block_periods)
    ]


def top(losses, budget):
    ranked = sorted(range(len(losses)), key=lambda block: (-round(losses[block], 7), block))
    return sorted(block for block in ranked[:budget] if round(losses[block], 7) > 0)


def price_at(problem, states):
    """`states` holds "low", "median" or "high" by block."""
    return np.array([getattr(problem.day_ahead, states[t // problem.block_periods])[t] for t in range(problem.periods)])


def deviating(problem, weight, deviation_mw, budget):
    return top([(weight * deviation_mw)[block].sum() * problem.period_hours for block in blocks_of(problem)], budget)


def at_bound(problem, blocks, usual, bound):
    return np.array([bound[t] if t // problem.block_periods in blocks else usual[t] for t in range(problem.periods)])


def minimum(plant, available):
    return np.array([0 if plant.can_stop and mw == 0 else plant.min_mw for mw in available])


def price_patterns(problem):
    for states in itertools.product(("median", "low", "high"), repeat=len(blocks_of(problem))):
        if sum(state != "median" for state in states) <= problem.day_ahead.budget:
            yield states


def best_profit(problem, model):
    """A linear program for each choice of profiles, prices and ways of charging. None if none is feasible."""
    found = [
        _profit(problem, model, profiles, states, charging)
        for charging in itertools.product((True, False), repeat=problem.periods * len(problem.batteries))
        for profiles in itertools.product(*(demand.profiles for demand in problem.demands))
        for states in price_patterns(problem)
    ]
    return max((profit for profit in found if profit is not None), default=None)


def _profit(problem, model, profiles, states, charging):
    periods, hours, blocks, price = problem.periods, problem.period_hours, blocks_of(problem), price_at(problem, states)
    # A linear expression is a vector whose last entry is its constant. Rows say "at most zero".
    size = 3 * periods * len(problem.names) + 3
    basis, rows = np.eye(size), []
    one, free = basis[-1], iter(basis[:-3].reshape(-1, periods, size))
    weight = price if model == "profit" else np.ones(periods)
    net, up, down, plants_band = np.zeros((4, periods, size))
    profit, parts = np.zeros(size), {}

    def at_most(left, right):
        right = right if np.ndim(right) == 2 else np.outer(np.broadcast_to(right, len(left)), one)
        rows.extend(left - right)

    for plant in problem.renewables:
        output, its_up, its_down = next(free), next(free), next(free)
        available = at_bound(
            problem, deviating(problem, weight, plant.median - plant.low, plant.budget), plant.median, plant.low
        )
        at_most(output + its_up, available)
        at_most(its_down - output, -minimum(plant, available))
        if not plant.curtailable:
            at_most(-output - its_up, -available)
        if plant.max_reserve_mw is not None:
            at_most(np.vstack([its_up, its_down]), plant.max_reserve_mw)
        net, up, down, plants_band = net + output, up + its_up, down + its_down, plants_band + its_up + its_down
        profit -= plant.cost_eur_mwh * hours * output.sum(axis=0)
        parts[plant.name] = np.array([output, its_up, its_down])
    for demand, profile in zip(problem.demands, profiles, strict=True):
        its_up, its_down = next(free), next(free)
        load = np.outer(
            at_bound(
                problem,
                deviating(problem, weight, profile.high - profile.median, demand.budget),
                profile.median,
                profile.high,
            ),
            one,
        )
        at_most(
            its_up,
            np.minimum(demand.flex_down * profile.median, problem.reserve_minutes * demand.reserve_ramp_down_mw_min),
        )
        at_most(
            its_down,
            np.minimum(demand.flex_up * profile.median, problem.reserve_minutes * demand.reserve_ramp_up_mw_min),
        )
        least, most = load - its_up, load + its_down
        at_most(-least, -demand.min_mw)
        at_most(most, demand.max_mw)
        at_most(most[1:] - least[:-1], demand.ramp_up_mw_h * hours)
        at_most(most[:-1] - least[1:], demand.ramp_down_mw_h * hours)
        rows.append(demand.min_energy_mwh * one - least.sum(axis=0) * hours)
        if problem.firm_reserve:
            at_most(its_up, np.maximum(profile.median - demand.min_mw, 0))
            at_most(its_down, np.maximum(demand.max_mw - profile.high, 0))
        net, up, down, profit = net - load, up + its_up, down + its_down, profit - profile.cost_eur * one
        parts[demand.name] = np.array([-load, its_up, its_down])
    at_most(up, problem.max_up_share * sum(plant.max_mw for plant in problem.renewables))
    for battery, charges in zip(problem.batteries, np.reshape(charging, (-1, periods, 1)).astype(float), strict=True):
        power, its_up, its_down = next(free), next(free), next(free)
        charge, discharge = power * charges, power * (1 - charges)
        change = (charge * battery.charge_efficiency - discharge / battery.discharge_efficiency) * hours
        stored = battery.start_mwh * one + np.vstack([0 * one, np.cumsum(change, axis=0)])
        at_most(np.vstack([charge, its_down + charge - discharge]), battery.charge_mw)
        at_most(np.vstack([discharge, its_up + discharge - charge]), battery.discharge_mw)
        for end in (stored[:-1], stored[1:]):
            at_most(its_up * battery.reserve_hours / battery.discharge_efficiency - end, -battery.min_mwh)
            at_most(its_down * battery.reserve_hours * battery.charge_efficiency + end, battery.max_mwh)
        rows.append(battery.end_mwh * one - stored[-1])
        if battery.max_discharge_mwh is not None:
            rows.append(discharge.sum(axis=0) * hours - battery.max_discharge_mwh * one)
        if battery.max_reserve_mw is not None:
            at_most(np.vstack([its_up, its_down]), battery.max_reserve_mw)
        net, up, down = net + discharge - charge, up + its_up, down + its_down
        profit = profit - battery.wear_eur_mwh * hours * discharge.sum(axis=0)
        parts[battery.name] = np.array([discharge - charge, its_up, its_down])
    for connection in problem.connections:
        its_net, its_up, its_down = sum(parts[name] for name in connection.units)
        at_most(its_net + its_up, connection.max_export_mw)
        at_most(its_down - its_net, connection.max_import_mw)
    for left, limit in (
        (down, problem.max_down_mw),
        (net + up, problem.max_export_mw),
        (down - net, problem.max_import_mw),
    ):
        if limit is not None:
            at_most(left, limit)
    if problem.firm_reserve:
        at_most(plants_band, np.maximum(sum(plant.low - minimum(plant, plant.low) for plant in problem.renewables), 0))
    if problem.up_down_ratio is not None:
        at_most(up, problem.up_down_ratio[:, None] * down)
        at_most(problem.up_down_ratio[:, None] * down, up)

    def loss(block, state):
        return (
            (problem.day_ahead.median - getattr(problem.day_ahead, state))[blocks[block]] @ net[blocks[block]] * hours
        )

    moved = [block for block, state in enumerate(states) if state != "median"]
    for block, other in itertools.product(range(len(blocks)), ("low", "median", "high")):
        rows.extend(loss(block, other) - loss(m, states[m]) for m in moved if m == block or block not in moved)
        if block not in moved and len(moved) < problem.day_ahead.budget:
            rows.append(loss(block, other))
    profit += price @ net * hours
    for lost, reserve, mw in ((basis[-3], problem.reserve_up, up), (basis[-2], problem.reserve_down, down)):
        profit += reserve.median @ mw - lost
        for chosen in itertools.combinations(blocks, reserve.budget):
            low = list(itertools.chain(*chosen))
            rows.append((reserve.median - reserve.low)[low] @ mw[low] - lost)
    matrix = np.array(rows)
    result = linprog(-profit[:-1], matrix[:, :-1], -matrix[:, -1])
    return profit[-1] - result.fun if result.status == 0 else None


def recheck(problem, plan):
    """The plan's objective from its own numbers, after finding by sorting that its blocks are the worst."""
    hours, blocks, price = problem.period_hours, blocks_of(problem), problem.day_ahead
    states = [
        "low" if b in plan.low_price_blocks else "high" if b in plan.high_price_blocks else "median"
        for b in range(len(blocks))
    ]
    losses = [
        max(
            ((price.median - bound) * plan.net_mw)[block].sum() * hours
            for bound in (price.low, price.median, price.high)
        )
        for block in blocks
    ]
    worst_price = price_at(problem, states)
    price_loss = sum(sorted(losses, reverse=True)[: price.budget])
    assert abs((price.median - worst_price) @ plan.net_mw * hours - price_loss) < 1e-4 * (1 + price_loss)
    assert len(plan.low_price_blocks + plan.high_price_blocks) <= price.budget
    weight, profit = (
        worst_price if plan.model == "profit" else np.ones(problem.periods),
        worst_price @ plan.net_mw * hours,
    )
    for plant, planned in zip(problem.renewables, plan.renewables, strict=True):
        assert list(planned.deviating_blocks) == deviating(problem, weight, plant.median - plant.low, plant.budget)
        available = at_bound(problem, planned.deviating_blocks, plant.median, plant.low)
        assert (planned.power_mw + planned.up_mw <= available + 1e-5).all()
        assert (planned.power_mw - planned.down_mw >= minimum(plant, available) - 1e-5).all()
        profit -= plant.cost_eur_mwh * planned.power_mw.sum() * hours
    for demand, planned in zip(problem.demands, plan.demands, strict=True):
        profile = demand.profile(planned.profile)
        assert list(planned.deviating_blocks) == deviating(
            problem, weight, profile.high - profile.median, demand.budget
        )
        profit -= profile.cost_eur
    for battery, planned in zip(problem.batteries, plan.batteries, strict=True):
        charge, discharge = np.maximum(-planned.power_mw, 0), np.maximum(planned.power_mw, 0)
        change = (charge * battery.charge_efficiency - discharge / battery.discharge_efficiency) * hours
        assert np.allclose(battery.start_mwh + np.cumsum(change), planned.stored_mwh, atol=1e-4)
        profit -= battery.wear_eur_mwh * discharge.sum() * hours
    for connection in problem.connections:
        behind = [unit for unit in plan.units if unit.name in connection.units]
        assert (sum(plan.net_by_unit[u.name] + u.up_mw for u in behind) <= connection.max_export_mw + 1e-5).all()
        assert (sum(u.down_mw - plan.net_by_unit[u.name] for u in behind) <= connection.max_import_mw + 1e-5).all()
    for reserve, mw in ((problem.reserve_up, plan.reserve_up_mw), (problem.reserve_down, plan.reserve_down_mw)):
        lost = sorted((((reserve.median - reserve.low) * mw)[block].sum() for block in blocks), reverse=True)
        profit += reserve.median @ mw - sum(lost[: reserve.budget])
    return profit
