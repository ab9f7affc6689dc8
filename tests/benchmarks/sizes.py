"""Time and memory of `rvpp solve` as the portfolio grows, on four days from easy to hard."""

from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers.outcome import SolveOptions
from tests.benchmarks.fleet import DAYS, grow
from tests.benchmarks.measure import figure, rvpp, scratch
from tests.optimize.oracle import recheck
from tests.support import case


def main():
    for name in DAYS:
        for plants, demands in ((3, 1), (9, 3), (40, 10)):
            problem, is_largest = grow(case(name), plants, demands), plants == 40
            (file := scratch() / "problem.json").write_text(problem.model_dump_json())
            done = rvpp("solve", file, "--gap", 0.01, "--time-limit", 110, "--json")
            figure(f"{name}, {plants + demands} units", done.seconds, "s", most=120 if is_largest else None)
            figure("  memory", done.megabytes, "MB", most=2000 if is_largest else None)
            figure("  gap", 100 * done.json["gap"], "%", most=1 if is_largest else None)
        warm = solve(problem, "profit", SolveOptions(time_limit_s=0))
        assert abs(recheck(problem, warm) - warm.objective_eur) < 0.1
        figure(
            f"  first valid plan, {warm.objective_eur / done.json['objective_eur'] - 1:+.1%} from the last",
            warm.seconds,
            "s",
        )
