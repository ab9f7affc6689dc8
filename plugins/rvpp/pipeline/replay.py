"""`rvpp replay`: a stored run worked out again from its stored inputs."""

import difflib
from datetime import date
from itertools import islice

import numpy as np

from rvpp.bids.profit_range import profit_range
from rvpp.bids.tables import csv_files
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid
from rvpp.pipeline import run_parts
from rvpp.pipeline.fallbacks import Ladder
from rvpp.pipeline.run import Run
from rvpp.pipeline.run_state import versions
from rvpp.pipeline.worker import run_in_child
from rvpp.store import upgrade
from rvpp.store.runs import Store, standing
from rvpp.values import Frozen

_MOST_LINES = 20


class Replay(Frozen):
    run: str
    same: bool
    """The bid files come out the same."""
    objective_eur: tuple[float, float]
    """As stored, and now."""
    differences: tuple[str, ...]


def replay(address: str, day: date, market: Market, run_name: str | None) -> Replay:
    """By default the run whose bid counted."""
    if run_name is None:
        records, damaged = Store(address).records(day, day)
        if (record := standing(records, market, or_backfilled=True).get(day)) is None:
            raise BadInput(damaged[0].error if damaged else f"{address} has no finished {market.label} run for {day}.")
        run_name = record.run
    run = Run.open(address, f"{day}/{run_name}")
    if run.record.pruned_at:
        raise BadInput(f"The inputs of run {run.reference} were pruned, so it cannot be replayed. Backfill it again.")
    stored, task = run.outcome, run.prepare()
    bounds = task.bounds
    if not upgrade.has_its_facts(
        run.store, run.reference
    ):  # Its position and its opening can only be taken as it stored them.
        task = run_parts.task(run)
    solved = Ladder(task, run_in_child).climb()
    bounds = bounds if solved.task is task else solved.task.bounds

    then, now = run.record.versions, versions()
    differences = [
        f"{name} was {then.get(name)} and is {now.get(name)}."
        for name in {**then, **now}
        if then.get(name) != now.get(name)
    ]
    for name, band in run.store.load(run.reference, "bounds", Bounds).series.items():
        again = bounds.series.get(name, band)
        if (change := max(np.abs(getattr(again, key) - values).max() for key, values in band)) > 0:
            differences.append(f"The bounds of {name} differ by up to {change:g}.")
    if (fallback := run.record.fallbacks.get("solve")) != solved.fallback:
        differences.append(f"The fallback was: {fallback or 'none'} Now: {solved.fallback or 'none'}")
    replayed_range = profit_range(solved.task.portfolio, bounds, solved.bid)
    if stored.profit_range and replayed_range != stored.profit_range:
        differences.append(f"The range of profit was {stored.profit_range}, and is {replayed_range}.")
    before, after = csv_files(run.store.load(run.reference, "bid", Bid)), csv_files(solved.bid)
    for name in before:
        old, new = (side[name].decode().splitlines() for side in (before, after))
        lines = difflib.unified_diff(old, new, n=0, lineterm="")
        changed = (f"{name}: {line}" for line in islice(lines, 2, None) if not line.startswith("@@"))
        differences += islice(changed, _MOST_LINES)
    return Replay(
        run=run.reference,
        same=before == after,
        objective_eur=(stored.objective_eur, solved.plan.objective_eur),
        differences=differences,
    )
