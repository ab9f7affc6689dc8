"""One real day through the whole command."""

from tests.benchmarks.measure import SPAIN_2025, figure, rvpp


def main():
    for day, model in (
        ("2025-10-15", "profit"),
        ("2025-10-26", "profit"),
        ("2026-03-29", "profit"),
        ("2025-10-15", "scenario"),
    ):
        done = rvpp("bid", SPAIN_2025, "--day", day, "--model", model, "--out", "out", "--json")
        figure(f"{day}, {model} on {done.json['solver']}", done.seconds, "s", most=10)
        figure("  memory", done.megabytes, "MB", most=500 if model == "profit" else None)
