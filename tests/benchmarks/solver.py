"""The ranked form's speed. Solves run one at a time, and include building the model."""

import functools
import statistics
from datetime import date

from rvpp.account.facts import Facts
from rvpp.desk.inputs import read_inputs
from rvpp.market.auctions import Market
from rvpp.market.calendar import days_between
from rvpp.optimize.baselines.literal import solve_literal
from rvpp.optimize.robust.solve import solve
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.pipeline import products
from rvpp.portfolio.loading import load_portfolio
from rvpp.studies.parallel import each
from tests.benchmarks.measure import SPAIN_2025, figure
from tests.support import case

LITERAL_LIMIT_S = 90


def problem_of(portfolio, day):
    history, _ = read_inputs(portfolio, day, Market.DAY_AHEAD)
    return products.prepare(portfolio, history, Market.DAY_AHEAD, Facts(day=day, now=history.as_of)).problem


def main():
    for solver in ("cplex", "highs"):
        solve(case("five-hours"), "profit", SolveOptions(solver))  # Loads the solver, for both sides alike.
    ranked = solve(case("authors-budget-5"), "profit", SolveOptions("highs"))
    printed = solve_literal(case("authors-budget-5"), SolveOptions("highs", time_limit_s=LITERAL_LIMIT_S))
    for plan in (ranked, printed):
        what = f"{plan.variables} variables, {plan.rows} rows, {plan.objective_eur:.2f} EUR, gap {plan.gap:.2%}"
        figure(f"authors-budget-5, {plan.model} on HiGHS ({what})", plan.seconds, "s")
    figure("speed-up" + ", a lower bound" * (printed.status != "optimal"), printed.seconds / ranked.seconds, least=100)

    by_quarter = solve(case("2025-10-26-by-quarter"), "profit", SolveOptions(gap=1e-4))
    figure(
        f"2025-10-26-by-quarter, {by_quarter.status} to 0.01% on {by_quarter.solver}", by_quarter.seconds, "s", most=20
    )

    days = days_between(date(2025, 10, 1), date(2026, 3, 31))
    plans = [solve(problem) for problem in list(each(functools.partial(problem_of, load_portfolio(SPAIN_2025)), days))]
    seconds = [plan.seconds for plan in plans]
    fitting = sum(max(plan.variables, plan.rows) <= 1000 for plan in plans)
    figure(f"{len(days)} days of spain-2025 that fit the Community Edition", 100 * fitting / len(days), "%", least=99)
    figure("  most variables or rows", max(max(plan.variables, plan.rows) for plan in plans))
    figure("  median solve", statistics.median(seconds), "s", most=1)
    figure(f"  slowest, {days[seconds.index(max(seconds))]}", max(seconds), "s", most=5)
