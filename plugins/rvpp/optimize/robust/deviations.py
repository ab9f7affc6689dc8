"""A unit's deviating blocks, (5c) to (5j) and (6c) to (6h), without a big-M.

A block's loss has one of three known values, by price state. So the unit's threshold need not be a
number: one binary per value says "at or above the threshold", and the binaries rise with the value.
"""

from collections.abc import Sequence

from rvpp.optimize.robust.patterns import HIGH, LOW, MEDIAN, Ranking
from rvpp.optimize.robust.prices import PriceMoves
from rvpp.optimize.solvers.program import Program, Term, total


def add_deviations(
    program: Program, unit: str, options: Sequence[tuple[Ranking, Term]], moves: PriceMoves
) -> list[list[Term]]:
    """For each option, 1 in the blocks where the unit deviates (χ_r, χ_d).

    A plant has one option. A demand has one per profile, with the term that is 1 if it is chosen.
    """
    ladders = [_add_ladder(program, (unit, index), *pair) for index, pair in enumerate(options)]
    deviates: list[list[Term]] = [[] for _ in options]
    for block, (low, high) in enumerate(zip(moves.low, moves.high, strict=True)):
        above: list[list[Term]] = []
        for index, ((ranking, _), ladder) in enumerate(zip(options, ladders, strict=True)):
            ranks, key = ranking.rank[:, block], (unit, index, block)
            above.append([ladder[rank] for rank in ranks])
            if ranks[LOW] == ranks[HIGH]:
                deviates[index].append(above[-1][LOW])
                continue
            deviates[index].append(program.variable("deviates", key, 0, 1))
            program.at_most("deviates_at_least", key, above[-1][LOW], deviates[index][-1])
            program.at_most("deviates_at_most", key, deviates[index][-1], above[-1][HIGH])
        # The convex hull of "pick the binary of the block's price state". Only one option is
        # chosen, so the rows hold for the sum over options, which is tighter than one set each.
        now = total(by_block[-1] for by_block in deviates)
        at_low, at_median, at_high = (total(states[state] for states in above) for state in (LOW, MEDIAN, HIGH))
        if any(ranking.rank[LOW, block] != ranking.rank[MEDIAN, block] for ranking, _ in options):
            program.at_most("deviates_by_price", (unit, block, 0), at_median - low, now)
            program.at_most("deviates_by_price", (unit, block, 1), now, at_low + 1 - low)
        if any(ranking.rank[HIGH, block] != ranking.rank[MEDIAN, block] for ranking, _ in options):
            program.at_most("deviates_by_price", (unit, block, 2), now, at_median + high)
            program.at_most("deviates_by_price", (unit, block, 3), at_high - 1 + high, now)
    for index, ((ranking, chosen), ladder) in enumerate(zip(options, ladders, strict=True)):
        count, option = total(deviates[index]), (unit, index)
        if ranking.always_full:
            program.equal("unit_budget", option, count, ranking.budget * chosen)
        elif ranking.free:
            # The budget is spent, unless every positive loss is already in.
            program.at_most("unit_budget", option, count, ranking.budget * chosen)
            program.at_most("unit_budget_spent", option, ranking.budget * (chosen - ladder[1]), count)
    return deviates


def _add_ladder(program: Program, key: tuple[str, int], ranking: Ranking, chosen: Term) -> list[Term]:
    """By rank, 1 at or above the unit's threshold; all 0 for a profile that is not chosen."""
    ladder = [0.0, *(program.binary("above_threshold", (*key, k)) for k in range(ranking.free)), chosen]
    for rank in range(1, ranking.free + 1):
        program.at_most("threshold_order", (*key, rank), ladder[rank], ladder[rank + 1])
    return ladder
