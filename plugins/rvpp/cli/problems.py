"""`solve` and `assess`."""

from typing import Annotated, Literal

import typer

from rvpp.cli import options, output
from rvpp.pipeline import clock
from rvpp.portfolio.settings import SolverName


def solve(
    file: options.ProblemFile,
    model: Literal["deterministic", "energy", "profit", "literal"] = "profit",
    solver: SolverName = "auto",
    gap: Annotated[
        float, typer.Option(min=0, max=1, callback=options.finite, help="Stop within this share of the bound.")
    ] = 1e-6,
    time_limit: Annotated[
        float, typer.Option(min=0, callback=options.finite, help="Seconds. Then the best plan so far is returned.")
    ] = 100,
    as_json: options.AsJson = False,
) -> None:
    """Solve a problem file."""
    from rvpp.pipeline.problem_files import solve_file

    plan, exposure = solve_file(file, model, solver, gap, time_limit)
    worst = {name: [block + 1 for block in blocks] for name, blocks in exposure.blocks.items() if blocks}
    if as_json:
        totals = plan.model_dump(exclude={"renewables", "demands", "low_price_blocks", "high_price_blocks"})
        risk = {
            "expected_eur": exposure.expected_eur,
            "worst_case_eur": exposure.worst_case_eur,
            "worst_case_blocks": worst,
        }
        output.print_json({**totals, "gap": plan.gap, "profiles": plan.profiles, **risk})
        return
    gap_text = "unknown" if plan.gap is None else f"{plan.gap:.4%}"
    positions = zip(plan.net_mw, plan.reserve_up_mw, plan.reserve_down_mw, strict=True)
    output.table(
        ["period", "net MW", "up MW", "down MW"],
        ([t, *(f"{mw:.2f}" for mw in row)] for t, row in enumerate(positions, 1)),
    )
    output.facts(
        {
            "status": f"{plan.status}, gap {gap_text}, {plan.seconds:.2f} s",
            "model": f"{plan.model} on {plan.solver} ({plan.solver_reason})",
            "objective": f"{plan.objective_eur:,.2f} EUR",
            "true worst case": f"{exposure.worst_case_eur:,.2f} EUR",
            **{f"  {name}": f"blocks {', '.join(map(str, blocks))}" for name, blocks in worst.items()},
            "profiles": ", ".join(f"{name}: {profile}" for name, profile in plan.profiles.items()) or None,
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
    from rvpp.pipeline.assessment import assess
    from rvpp.report import pages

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
