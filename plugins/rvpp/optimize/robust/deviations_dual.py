"""A unit's deviating blocks with no binary of its own, for portfolios of many units.

Picking the Γ highest ranks is a linear program with one optimum. Its constraints, its dual's, and the
row that makes both objectives meet pin that optimum once the price states are whole. The relaxation is
looser than that of `deviations`, but the search branches on a few dozen binaries instead of a thousand.
"""

from collections import defaultdict
from collections.abc import Sequence

from rvpp.optimize.robust.patterns import Ranking
from rvpp.optimize.robust.prices import PriceMoves
from rvpp.optimize.solvers.program import Program, Term, total


def add_deviations_by_duality(
    program: Program, unit: str, options: Sequence[tuple[Ranking, Term]], moves: PriceMoves
) -> list[list[Term]]:
    """Takes and returns what `add_deviations` does."""
    return [
        _add_option(program, (unit, index), *option, moves, len(options) == 1) for index, option in enumerate(options)
    ]


def _add_option(
    program: Program, key: tuple[str, int], ranking: Ranking, chosen: Term, moves: PriceMoves, is_sole: bool
) -> list[Term]:
    certain = ranking.free + 1
    threshold = program.variable("unit_threshold", key, 0, certain)
    deviates, primal, dual = [], [], [ranking.budget * threshold]
    for block, (low, high) in enumerate(zip(moves.low, moves.high, strict=True)):
        at_rank: dict[int, Term] = defaultdict(float)
        for rank, in_state in zip(ranking.rank[:, block].tolist(), (low, 1 - low - high, high), strict=True):
            at_rank[rank] += in_state
        if list(at_rank) in ([0], [certain]):
            deviates.append(chosen if certain in at_rank else 0.0)
            dual.append(-threshold if certain in at_rank else 0.0)
            continue
        parts = {}
        for rank in filter(None, at_rank):
            if rank == certain and is_sole:
                parts[rank] = at_rank[rank]
                continue
            parts[rank] = program.variable("deviates", (*key, block, rank), 0, 1)
            program.at_most("deviates_in_state", (*key, block, rank), parts[rank], at_rank[rank])
            if rank == certain:
                program.at_most("deviates_for_certain", (*key, block), at_rank[rank] + chosen - 1, parts[rank])
        deviates.append(total(parts.values()))
        if not is_sole:
            program.at_most("deviates_if_chosen", (*key, block), deviates[-1], chosen)
        excess = program.variable("unit_excess", (*key, block), 0, certain)
        block_rank = total(rank * in_state for rank, in_state in at_rank.items()) - max(at_rank) * (1 - chosen)
        program.at_most("unit_loss", (*key, block), block_rank, threshold + excess)
        primal += [rank * part for rank, part in parts.items()]
        dual.append(excess)
    unspent = 0 if ranking.always_full else ranking.budget
    program.between("unit_budget", key, -unspent, total(deviates) - ranking.budget * chosen, 0)
    if ranking.free:
        program.at_most("unit_worst", key, total(dual), total(primal))
    return deviates
