"""What the models would have earned from 1 July to 21 October."""

from tests.benchmarks.measure import ENERGY_ONLY, SPAIN_2015, figure, rvpp


def backtest(file, year, strategies, rule):
    span = ("--from", f"{year}-07-01", "--to", f"{year}-10-21")
    return rvpp("backtest", file, *span, "--strategies", strategies, "--settlement", rule, "--json")


def main():
    figure("backtest of profit", backtest(ENERGY_ONLY, 2025, "profit", "penalty").seconds, "s", most=120)
    done = backtest(ENERGY_ONLY, 2025, "scenario", "dual")
    figure("backtest of scenario", done.seconds / done.json["days"], "s a day", most=10)
    for file, year in ((ENERGY_ONLY, 2025), (SPAIN_2015, 2015)):
        for rule in ("penalty", "dual"):
            result = backtest(file, year, "paper,profit,deterministic,scenario", rule).json
            budget = result["strategies"]["paper"]["budget"]
            print(f"{result['portfolio']}, {rule}, {result['days']} days, paper's best budget {budget}:")
            for name, one in result["strategies"].items():
                shown = ", ".join(
                    f"{key.removesuffix('_eur')} {one[key]:,.0f}"
                    for key in ("net_eur", "regret_eur", "penalty_eur", "worst_day_eur", "worst_5_percent_eur")
                )
                interval = " to ".join(f"{eur:,.0f}" for eur in one["versus_paper_interval_eur"] or ())
                print(
                    f"  {name}: {shown}, fallbacks {one['fallback_days']}" + f", over paper {interval}" * bool(interval)
                )
            scenario, paper = (result["strategies"][name]["regret_eur"] for name in ("scenario", "paper"))
            figure("  regret of scenario against paper", scenario / paper, most=0.6)
