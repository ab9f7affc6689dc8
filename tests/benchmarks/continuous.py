"""What one round of the continuous market costs, against the same portfolio's day-ahead bid."""

import resource
import statistics

from tests.benchmarks.fleet import write_plants
from tests.benchmarks.measure import ratio, rvpp, scratch

DAY = "2025-10-15"
SETTINGS = "[continuous]\nenabled = true\n"
TURNS = 3


def cpu_s(*arguments, **options):
    """Returns the CPU time of a command and its children, and what it printed."""

    def used_s():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before_s = used_s()
    done = rvpp(*arguments, **options)
    return used_s() - before_s, done


def one_round(plants, turns=TURNS):
    """In the evening two delivery days are open, which makes the dearest round."""
    folder = write_plants(scratch() / f"plants{plants}", plants, SETTINGS)
    store = scratch() / f"store{plants}"
    bid = ("bid", folder, "--publish", "--day")
    rvpp(*bid, DAY, now="2025-10-14T10:00+02:00", store=store)
    bids = [cpu_s(*bid, "2025-10-16", now=f"{DAY}T10:0{turn}+02:00", store=store)[0] for turn in range(turns)]
    for name, time in (("at noon", "12:46"), ("in the evening", "17:46")):
        rounds = [
            cpu_s("orders", folder, "--publish", "--json", now=f"{DAY}T{time}+02:00", store=store) for _ in range(turns)
        ]
        listed = rounds[-1][1].json
        assert listed["orders"] and not listed["withheld"], listed["withheld"]
        round_s = statistics.median(seconds for seconds, _ in rounds)
        ratio(f"a round {name} for {plants} plants, against their bid", statistics.median(bids), round_s, 0.6)


def main():
    for plants in (3, 300):
        one_round(plants)
