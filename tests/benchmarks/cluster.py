"""`make cluster`: 20 live bids during a 30-day backfill, and a worker killed in mid-solve."""

from collections import defaultdict
from statistics import fmean

from tests.benchmarks.measure import figure, scratch
from tests.system.cluster import Cluster, kill_the_live_worker_in_mid_solve, publish_during_a_backfill


def main():
    with Cluster(scratch(), portfolios=20) as cluster:
        cluster.start_all()
        load = publish_during_a_backfill(cluster, backfill_days=30)
        figure("live bids published", sum(str(load.day) in name for name in cluster.outbox()), least=20, most=20)
        figure("  from the first trigger to the last bid", load.seconds, "s")
        figure("  backfill days unfinished by then", load.backfill_days_left, least=1)
        figure("  live tasks outside the live queue", sum(task["queue"] != "live" for task in load.tasks), most=0)
        figure(
            "  backfill tasks on the live queue", sum(task["queue"] == "live" for task in load.backfill_tasks), most=0
        )
        durations = defaultdict(list)
        for task in load.tasks:
            durations[task["task_id"]].append(task["duration"])
        print("  mean seconds:", ", ".join(f"{name} {fmean(seconds):.1f}" for name, seconds in durations.items()))
        day, state, tries, seconds = kill_the_live_worker_in_mid_solve(cluster)
        figure(f"after the kill: run {state}, solve tried {tries} times", seconds, "s")
        figure("  revisions published", sum(str(day) in name for name in cluster.outbox()), least=1, most=1)
