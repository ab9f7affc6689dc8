"""Limits on some units together. Behind one, each unit's reserve needs a variable of its own."""

from collections.abc import Sequence

from rvpp.connections import NO_LIMIT_MW
from rvpp.optimize.problem import Problem
from rvpp.optimize.solvers.program import Limit, Program, Term, total
from rvpp.optimize.units import StorageRows
from rvpp.optimize.units.demands import Load
from rvpp.optimize.units.renewables import Pool

UnitDispatch = Pool | Load | StorageRows


def add_connections(program: Program, problem: Problem, parts: Sequence[UnitDispatch]) -> None:
    """net + up ≤ export, and down − net ≤ import. Narrows each part's `most_up_mw` and `most_down_mw`."""
    narrowed: set[tuple[str, str, int]] = set()

    def reserve(part: UnitDispatch, direction: str, t: int) -> Term:
        most = part.most_up_mw if direction == "up" else part.most_down_mw
        if (key := (part.names[0], direction, t)) not in narrowed:
            narrowed.add(key)
            held = program.variable("held", key, 0, NO_LIMIT_MW)
            program.at_most("held_available", key, held, most[t])
            if direction == "up" and isinstance(part, Pool):
                program.at_most("held_back", key, part.least_up_mw[t], held)
            most[t] = held
        return most[t]

    for index, connection in enumerate(problem.connections):
        behind = [part for part in parts if part.names[0] in connection.units]
        for key, direction, sign in (("max_export_mw", "up", 1), ("max_import_mw", "down", -1)):
            limits = getattr(connection, key)
            for t, limit_mw in enumerate([] if limits is None else limits.tolist()):
                if limit_mw < NO_LIMIT_MW:
                    flow = total(sign * part.net_mw(t) + reserve(part, direction, t) for part in behind)
                    program.limit(f"connection_{key}_{index}", Limit(connection.name, key, t + 1), flow, limit_mw)
