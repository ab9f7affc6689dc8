"""How often a day's settled profit leaves the range of its bid, and how that range compares with one fixed width."""

import numpy as np

from tests.benchmarks.measure import BATTERY, FARMS, figure, rvpp

LEVELS = np.array([0.1, 0.5, 0.9])


def pinball_eur(settled_eur, ranges_eur):
    misses_eur = settled_eur[:, None] - ranges_eur
    return np.maximum(LEVELS * misses_eur, (LEVELS - 1) * misses_eur).mean()


def judge(file, first, last, strategies):
    result = rvpp("backtest", file, "--from", first, "--to", last, "--strategies", ",".join(strategies), "--json").json
    for strategy in strategies:
        score = result["strategies"][strategy]["profit_range"]
        print(f"{file.name}, {strategy}, {score['days']} days:")
        figure("  below P10", 100 * score["below_p10"], "%", least=5, most=15)
        figure("  above P90", 100 * score["above_p90"], "%", least=5, most=15)
        settled_eur = np.array([own[strategy] for own in result["daily_eur"].values()])
        ranges_eur = np.array([own[strategy] for own in result["daily_range_eur"].values()])
        # No width could do better than the one that is chosen once every day is known.
        fixed_eur = ranges_eur[:, [1]] + np.quantile(settled_eur - ranges_eur[:, 1], LEVELS)
        most = round(pinball_eur(settled_eur, fixed_eur))
        figure("  pinball loss, against the best fixed width", pinball_eur(settled_eur, ranges_eur), "EUR", most=most)
        figure("  mean P50, as a share of the mean settled", ranges_eur[:, 1].mean() / settled_eur.mean())


def main():
    print("The farms are not Spanish.")
    judge(FARMS, "2025-06-19", "2025-10-21", ["profit:5:0+balanced", "profit"])
    judge(BATTERY, "2025-07-01", "2026-03-31", ["deterministic"])
