"""Portfolios of 3 to 1,000 plants: the search against a proven optimum, and whole commands from cold."""

import statistics

from tests.benchmarks.fleet import DAYS, grow, write_plants
from tests.benchmarks.measure import cold, figure, ratio, rvpp, scratch
from tests.benchmarks.release import unpack
from tests.support import case

DAY = "2025-10-15"
PROVING_RELEASE = "385682d"  # It proves an optimum however many plants there are.
MORNING, AFTERNOON, LATER = "2025-10-14T10:00+02:00", "2025-10-14T14:30+02:00", "2025-10-17T09:00+02:00"


def fifty_plants(release):
    for name in DAYS:
        problem = grow(case(name), 50, 1, seed=1)
        (file := scratch() / "problem.json").write_text(problem.model_dump_json(exclude_defaults=True))
        proven, searched = (
            rvpp("solve", file, "--time-limit", 900, "--json", source=release),
            rvpp("solve", file, "--json"),
        )
        assert (proven.json["status"], searched.json["status"]) == ("optimal", "not_proven")
        forecast_mwh = sum(plant.median.sum() for plant in problem.renewables) * problem.period_hours
        ratio(f"50 plants on {name}", proven.seconds, searched.seconds, 0.1)
        below_eur = max(proven.json["objective_eur"] - searched.json["objective_eur"], 0)
        figure("  below the proven optimum", round(below_eur / forecast_mwh, 3), "EUR/MWh", most=0.15)


def whole_bid(folder, turns):
    runs = [cold("bid", folder, "--day", DAY, "--json") for _ in range(turns)]
    assert all(done.json["fallback"] is None for done in runs)
    return statistics.median(done.seconds for done in runs), max(done.megabytes for done in runs)


def sizes(folders):
    (few_s, _), (some_s, some_mb), (many_s, many_mb) = (
        whole_bid(folders[n], turns) for n, turns in ((3, 5), (300, 3), (1000, 1))
    )
    ratio("a bid for 300 plants, against one for 3", few_s, some_s, 8)
    figure("  memory", some_mb, "MB", most=800)
    ratio("a bid for 1,000 plants, against one for 300", some_s, many_s, round(1000 / 300, 2))
    figure(f"  memory, {many_mb:,.0f} MB", many_mb / some_mb, most=round(1000 / 300, 2))


def the_rest_of_the_day(folder):
    def day(turn):
        store, bid = scratch() / f"day{turn}", ("bid", folder, "--day", DAY, "--publish")
        return (
            rvpp(*bid, now=MORNING, store=store).seconds,
            rvpp(*bid, "--market", "intraday_1", now=AFTERNOON, store=store).seconds,
            rvpp("settle", folder, "--day", DAY, now=LATER, store=store).seconds,
        )

    morning_s, intraday_s, settlement_s = map(statistics.median, zip(*map(day, range(3)), strict=True))
    ratio("an intraday bid for 300 plants, against the morning's", morning_s, intraday_s, 1)
    ratio("their settlement, against the same", morning_s, settlement_s, 1)


def main():
    folders = {n: write_plants(scratch() / str(n), n, "[intraday]\nauctions = [1]\n") for n in (3, 300, 1000)}
    sizes(folders)
    the_rest_of_the_day(folders[300])
    fifty_plants(unpack(PROVING_RELEASE))
