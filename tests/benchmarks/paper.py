"""The paper's cases 1.1 to 1.4 and case 2, on the authors' public workbook."""

from rvpp.optimize.robust.solve import solve
from tests.benchmarks.measure import figure, rvpp
from tests.support import SHARED, case

CASES = {
    "1.1": ("budget-5", "deterministic"),
    "1.2": ("units-only", "profit"),
    "1.3": ("prices-only", "profit"),
    "1.4": ("budget-5", "profit"),
}


def hours(blocks):
    return " ".join(str(block + 1) for block in blocks) or "none"


def main():
    base = None
    for number, (name, model) in CASES.items():
        plan = solve(case(f"authors-{name}"), model)
        totals = [
            plan.net_mw.clip(min=0).sum(),
            -plan.net_mw.clip(max=0).sum(),
            plan.reserve_up_mw.sum(),
            plan.reserve_down_mw.sum(),
        ]
        base = base or totals
        shown = (
            f"{what} {now:.1f} ({now / was - 1:+.1%})"
            for what, now, was in zip(("sold", "bought", "up", "down"), totals, base, strict=True)
        )
        print(f"case {number}: {', '.join(shown)}; {plan.objective_eur:,.0f} EUR")
        worst = {"price low": plan.low_price_blocks, "price high": plan.high_price_blocks}
        worst |= {unit.name: unit.deviating_blocks for unit in (*plan.renewables, *plan.demands)}
        print("  worst hours:", "; ".join(f"{what} {hours(blocks)}" for what, blocks in worst.items()))

    file = SHARED / "cases/authors-budget-5.json"
    figure("assess without adaptive", rvpp("assess", file, "--models", "profit,energy").seconds, "s", most=30)
    results = rvpp("assess", file, "--json").json["results"]
    for budget in range(10):
        shown = (
            f"{r['model']} {r['operating_eur']:,.0f} - {r['penalty_eur']:,.0f} = {r['net_eur']:,.0f}"
            for r in results
            if r["budget"] == budget
        )
        print(f"budget {budget}: {'; '.join(shown)}")
    adaptive = [result for result in results if result["model"] == "adaptive"]
    figure("adaptive, slowest budget", max(result["seconds"] for result in adaptive), "s", most=60)
    figure(
        "  widest gap between its bounds",
        max(100 * abs(r["bound_eur"] / r["objective_eur"] - 1) for r in adaptive),
        "%",
    )
