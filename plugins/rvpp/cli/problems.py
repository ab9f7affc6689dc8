"""`solve` and `assess`."""

from typing import Annotated, Literal

import typer

from rvpp import api, clock
from rvpp.cli import options, output
from rvpp.portfolio.settings import FEW_UNITS, SolverName


def solve(
    file: options.ProblemFile,
    model: Literal["deterministic", "energy", "profit", "literal"] = "profit",
    solver: SolverName = "auto",
    gap: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            callback=options.finite,
            help="Prove the plan to within this share. Without it, up to 20 units are proven and more are searched.",
        ),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(min=0, callback=options.finite, help="Seconds. Then the best plan so far is returned.")
    ] = 100,
    as_json: options.AsJson = False,
) -> None:
    """Solve a problem file."""
    solution = api.solve(file, model, solver=solver, gap=gap, time_limit_s=time_limit)
    found = solution.summary
    if as_json:
        output.print_json(found)
        return
    rows = ([t, *(f"{mw:.2f}" for mw in row)] for t, *row in solution.plan.itertuples(index=False))
    output.table(["period", "net MW", "up MW", "down MW"], rows)
    causes = found["worst_case_blocks"]
    if len(causes) > FEW_UNITS:  # --json has them all.
        causes = {name: blocks for name, blocks in causes.items() if not name.startswith("unit:")}
    gap_text = "unknown" if found["gap"] is None else f"{found['gap']:.4%}"
    ending = output.NOT_PROVEN if solution.status == "not_proven" else f"{solution.status}, gap {gap_text}"
    output.facts(
        {
            "status": f"{ending}, {found['seconds']:.2f} s",
            "model": f"{found['model']} on {found['solver']} ({found['solver_reason']})",
            "objective": f"{solution.objective_eur:,.2f} EUR",
            "worst case within the budgets": f"{solution.worst_case_eur:,.2f} EUR",
            **{f"  {name}": f"blocks {', '.join(map(str, at))}" for name, at in causes.items()},
            "profiles": ", ".join(f"{name}: {profile}" for name, profile in solution.profiles.items()) or None,
        }
    )


def assess(
    file: options.ProblemFile,
    models: str = "profit,energy,adaptive",
    max_budget: Annotated[int, typer.Option(min=0)] = 9,
    scenarios: Annotated[int, typer.Option(min=1, max=100_000)] = 1000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    coverage: Annotated[
        float,
        typer.Option(
            min=0.1, max=0.999, callback=options.finite, help="The chance that the file's bounds hold between them."
        ),
    ] = 0.8,
    out: options.Reports = options.REPORTS,
    as_json: options.AsJson = False,
) -> None:
    """Compare the models over budgets, out of sample: the paper's case 2."""
    from rvpp.report import pages
    from rvpp.studies.assessment import assess

    with output.progress("Solves") as progress:
        result = assess(file, options.words(models), max_budget, scenarios, seed, coverage, progress)
    report = output.save_report(
        out / f"assess-{file.stem}.html", pages.assessment(pages.Site(None, clock.now()), result)
    )
    if as_json:
        output.print_json({**dict(result), "report": report})
        return
    rows = (
        (
            r.model,
            r.budget,
            r.operating_eur,
            r.penalty_eur,
            r.net_eur,
            r.objective_eur,
            r.bound_eur,
            f"{r.seconds or 0:.1f}",
        )
        for r in result.results
    )
    output.table(
        ["model", "budget", "operating EUR", "penalty EUR", "net EUR", "own objective", "its bound", "seconds"], rows
    )
    output.warn(f"{r.model} at budget {r.budget}: {r.error}" for r in result.results if r.error)
    output.facts({"report": report})
