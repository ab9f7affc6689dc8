"""What 10,000 trades on one day cost its position and its settlement."""

import functools
import shutil
from datetime import timedelta

import numpy as np

from rvpp.market.calendar import DeliveryDay, as_day
from tests.benchmarks.fleet import write_plants
from tests.benchmarks.measure import figure, ratio, rvpp, scratch, side_by_side

DAY, TURNS = "2025-10-15", 5
LATER = "2025-10-17T09:00+02:00"


def write_trades(file, count):
    rng, starts = np.random.default_rng(0), DeliveryDay(as_day(DAY)).starts
    rows = ["id,unit,side,from,to,mw,price_eur_mwh"]
    for number in range(count):
        start, side = starts[rng.integers(len(starts))], rng.choice(["sell", "buy"])
        span = f"{start.isoformat()},{(start + timedelta(minutes=15)).isoformat()}"
        rows.append(f"T{number},WIN0,{side},{span},0.1,{rng.uniform(20, 120):.2f}")
    file.write_text("\n".join(rows))


def main():
    folders = [write_plants(scratch() / name, 3, '[trades]\npath = "trades.csv"\n') for name in ("none", "many")]
    for folder, count in zip(folders, (0, 10_000), strict=True):
        write_trades(folder / "trades.csv", count)
        rvpp("bid", folder, "--day", DAY, "--publish", now="2025-10-14T10:00+02:00", store=folder)

    def position(folder):
        return rvpp("position", folder, "--day", DAY, now=f"{DAY}T23:00+02:00", store=folder)

    def settlement(folder):
        shutil.rmtree(folder / "store/spain-2025/settlements", ignore_errors=True)
        done = rvpp("settle", folder, "--day", DAY, now=LATER, store=folder)
        assert "settled at" in done.out, done.out
        return done

    for name, command in (("position", position), ("settlement", settlement)):
        none_s, many_s, (none, many) = side_by_side(*(functools.partial(command, folder) for folder in folders), TURNS)
        assert none.out != many.out
        ratio(f"a {name} with 10,000 trades, against none", none_s, many_s, most=2)
    write_trades(folders[1] / "trades.csv", 100_000)
    figure(
        "refusing 100,000",
        rvpp("settle", folders[1], "--day", DAY, now=LATER, store=folders[1], fails=True).seconds,
        "s",
    )
