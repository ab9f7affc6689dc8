"""Regret and imbalance at Spain's real imbalance prices."""

from tests.benchmarks.measure import FARMS, IMBALANCE, figure, rvpp

SPAN = ("--from", "2025-07-01", "--to", "2025-10-20")
MEDIAN, BALANCED = "deterministic", "profit:5:0+balanced"


def backtest(file, *strategies, span=SPAN):
    result = rvpp("backtest", file, *span, "--strategies", ",".join(strategies), "--json").json
    print(f"{result['portfolio']}, {result['days']} days, {result['stand_in_intraday_days']} with a stand-in price:")
    for name, one in result["strategies"].items():
        print(
            f"  {name}: {one['net_eur']:,.0f} EUR, regret {one['regret_eur_mwh'] or 0:.2f} EUR/MWh, "
            f"imbalance {one['net_imbalance_share'] or 0:+.1%} net and {one['imbalance_share'] or 0:.1%} absolute, "
            f"worst day {one['worst_day_eur']:,.0f}, worst tenth {one['worst_10_percent_eur']:,.0f}, "
            f"fallbacks {one['fallback_days']}"
        )
    return result["strategies"]


def net_beside_the_median(ours, median):
    points = 100 * abs(ours["net_imbalance_share"] - median["net_imbalance_share"])
    figure("its net imbalance, apart from the median bid's", points, "points", most=4)


def main():
    found = backtest(FARMS, "profit", "profit:5:0", MEDIAN, BALANCED, "profit:5:0+curve", "scenario")
    ours, median = found[BALANCED], found[MEDIAN]
    figure(f"regret of {BALANCED}", ours["regret_eur_mwh"], "EUR/MWh", most=5.2)
    net_beside_the_median(ours, median)
    figure(
        "its absolute imbalance, against the median bid's", ours["imbalance_mwh"] / median["imbalance_mwh"], most=1.2
    )
    figure("its worst day", ours["worst_day_eur"], "EUR", least=round(median["worst_day_eur"]))
    backtest(IMBALANCE, "profit", MEDIAN, BALANCED, "profit:5:0+curve")
