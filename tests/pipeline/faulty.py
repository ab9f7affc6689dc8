"""The solver's worker with a fault built in: python faulty.py FAULT WHERE."""

import os
import signal
import sys
import time

from rvpp.optimize.solvers import backends


def solver(fault, where):
    """`where` is "cplex", "all", or "search", which spares the linear programs."""
    from rvpp.pipeline import worker

    def broken(name, sound):
        def run(program, *arguments):
            if not (where in (name, "all") or (where == "search" and program.has_binaries)):
                return sound(program, *arguments)
            if fault == "hang":
                time.sleep(60)
            if fault == "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            if fault == "absent":
                raise ModuleNotFoundError(f"No module named '{name}'")
            result = sound(program, *arguments)
            program.model.up[0].set_value(99, skip_validation=True)
            program.model.output["wind", 0].set_value(0, skip_validation=True)
            return result

        return run

    backends._run_cplex, backends._run_highs = (
        broken("cplex", backends._run_cplex),
        broken("highs", backends._run_highs),
    )
    worker.main()


if __name__ == "__main__":
    solver(*sys.argv[1:])
