"""A model just too large for CPLEX Community Edition, cut along the price threshold ν.

A narrow span of ν settles most blocks' price states, so its model is small. The best plan is as a rule near the
warm start's ν, and once it is known, the spans further off are soon ruled out.
"""

import math
from itertools import pairwise

import numpy as np

from rvpp.optimize.plan import Plan
from rvpp.optimize.robust.assemble import Assembly, assemble
from rvpp.optimize.robust.patterns import price_losses
from rvpp.optimize.solvers.program import COMMUNITY_LIMIT

_EDGES = (1.08, 1.0, 0.92, 0.85)
"""As shares of the warm start's ν."""
_MOST_ROWS = 1.5 * COMMUNITY_LIMIT


def cut_around(whole: Assembly, plan: Plan) -> tuple[list[Assembly], list[Assembly]] | None:
    """The windows that fit, and the two spans beyond them. Together they hold every plan of `whole`."""
    problem, program = whole.problem, whole.program
    if whole.moves is None or program.fits_community_edition or max(program.variables, program.rows) > _MOST_ROWS:
        return None
    losses_eur = np.sort(price_losses(problem, plan.traded_mw(problem)).max(axis=0))
    threshold_eur = float(losses_eur[-min(problem.day_ahead.budget, problem.blocks)])
    if threshold_eur <= 0:
        return None
    edges, windows = [threshold_eur * share for share in _EDGES], []
    for upper, lower in pairwise(edges):
        windows.append(assemble(problem, "profit", span=(lower, upper)))
        if not windows[-1].program.fits_community_edition:
            return None
    return windows, [assemble(problem, "profit", span=span) for span in ((0.0, edges[-1]), (edges[0], math.inf))]
