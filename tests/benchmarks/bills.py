"""A month's bills for 300 plants, and the daily look for revisions over a year.

One day is traded and settled. Its files are copied to the others, which costs a reader the same.
"""

import functools
import os
import sys
from datetime import date

from rvpp.market.calendar import days_between
from tests.benchmarks.account import trade
from tests.benchmarks.fleet import write_plants
from tests.benchmarks.measure import ratio, rvpp, scratch, side_by_side
from tests.benchmarks.release import PROJECT, RELEASE, unpack
from tests.support import portfolio, run_program
from tests.whole_days.site import breeze, file, series, wobble

DAY = date(2025, 10, 15)
NOW = "2025-11-05T08:00+01:00"
_TRADE_WITH_THE_RELEASE = """
import contextlib, datetime, sys
from rvpp import clock
from rvpp.cli.app import main
from rvpp.pipeline import run, worker

run.run_in_child = worker.run_here
for day in sys.argv[1:]:
    clock.now = lambda: datetime.datetime.fromisoformat(f"{day}T09:00Z") - datetime.timedelta(days=1)
    with contextlib.suppress(SystemExit):
        main(["bid", ".", "--day", day, "--publish"])
"""


def a_months_bills():
    folder = write_plants(scratch() / "owned", 300, "[charges]\nenabled = true\n")
    with (folder / "portfolio.toml").open("a") as text:
        for number, rule in enumerate(["netted", "alone", "none", "netted"] * 25):
            units = [f"plant{3 * number + index}" for index in range(3)]
            text.write(f'[[owners]]\nname = "owner{number}"\nunits = {units}\nfee_eur_mwh = 1\nimbalance = "{rule}"\n')
            text.write(f'[[contracts]]\nname = "ppa{number}"\nkind = "as_produced"\nunits = {units}\n')
            text.write("price_eur_mwh = 45\nshare = 0.7\n")
    rvpp("bid", folder, "--day", DAY, "--publish", now="2025-10-14T10:00+02:00", store=folder)
    rvpp("settle", folder, "--day", DAY, now=NOW, store=folder)
    for stored in [*folder.glob(f"store/*/settlements/{DAY}/*"), *folder.glob(f"store/*/runs/{DAY}/*/lines-*")]:
        for day in days_between(date(2025, 10, 1), date(2025, 10, 31)):
            (copy := type(stored)(str(stored).replace(str(DAY), str(day)))).parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(stored.read_text().replace(str(DAY), str(day)))
    run = functools.partial(rvpp, now=NOW, store=folder)
    statement_s, bills_s, (statement, bills) = side_by_side(
        lambda: run("statement", folder, "--from", "2025-10-01", "--to", "2025-10-31", "--out", "m.csv", "--json"),
        lambda: run("bill", folder, "--month", "2025-10", "--json"),
        3,
    )
    assert len(bills.json["bills"]) == 100 and bills.json["net_eur"] == statement.json["net_eur"]
    ratio("the bills of 100 owners, against the month's statement", statement_s, bills_s, most=2)


def the_daily_look():
    """A made-up wind farm has traded for a year. The last release settles its own copy of the last 45 days."""
    (folder := scratch() / "year").mkdir()
    span = {"first": "2024-10-01", "last": "2025-11-10"}
    series(folder / "prices.csv", **span, price=lambda t: 70 + 20 * wobble(t))
    series(folder / "wind.csv", **span, forecast=breeze, actual=lambda t: breeze(t) + wobble(t))
    plant = {"name": "wind", "max_mw": 50, **{key: file("wind.csv", key) for key in ("forecast", "actual")}}
    prices = {"day_ahead": file("prices.csv"), "reserve_up": None, "reserve_down": None}
    portfolio(folder, renewables=[plant], demands=None, prices=prices, bidding={"model": "deterministic"})
    days = days_between(date(2024, 11, 5), date(2025, 11, 4))
    trade(folder, days, 1, folder / "today")

    release = unpack(RELEASE)
    script = scratch() / "release_days.py"
    script.write_text(_TRADE_WITH_THE_RELEASE)
    environment = {
        "PYTHONPATH": str(release),
        "RVPP_STORE": f"{folder}/then/store",
        "RVPP_OUTBOX": f"{folder}/then/outbox",
    }
    run_program(sys.executable, script, *map(str, days[-46:]), cwd=folder, env=os.environ | environment)
    then, now = (
        functools.partial(rvpp, "settle", folder, "--json", now=NOW, source=source, store=folder / name)
        for source, name in ((release, "then"), (PROJECT / "plugins", "today"))
    )
    assert [len(settle().json["days"]) for settle in (then, now)] == [46, 365]
    then_s, now_s, looks = side_by_side(then, now, 5)
    assert all(row["outcome"].startswith("unchanged") for look in looks for row in look.json["days"])
    ratio("a look over a year, against the last release's over 45 days", then_s, now_s, most=2)


def main():
    a_months_bills()
    the_daily_look()
