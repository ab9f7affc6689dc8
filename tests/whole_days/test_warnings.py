"""A warning asks for something that a person can do now. What is only assumed is kept apart."""

from datetime import date
from pathlib import Path

import pytest

from rvpp import api
from rvpp.airflow.factory import watch_times
from rvpp.market.auctions import Market
from rvpp.market.calendar import madrid_text
from rvpp.store.runs import Store
from tests.whole_days.referee import AUCTIONS, Unit, World
from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, breeze, file, series, wind

MORNING = f"{EVE} 10:40"


class HealthyWorld(World):
    """All six auctions, with no mishap and each file in place once it is due."""

    def __init__(self, seed, rvpp):
        super().__init__(seed, rvpp)
        self.days = self.days[:2]
        self.warnings = []

    def draw_portfolio(self):
        self.units = [Unit("wind", "plant", 50, "WIND01"), Unit("bess", "battery", 10, "BESSV01", "BESSC01")]
        self.codes = ["WIND01", "BESSV01", "BESSC01"]
        self.markets = list(AUCTIONS)
        self.bidding = "deterministic", "plan"
        self.line_mw = None
        self.reads_charge = True

    def draw_mishaps(self):
        return []

    def filled_share(self):
        return 1

    def chance(self, share):
        return False

    def command(self, *arguments):
        status, out, err = super().command(*arguments)
        self.warnings += [line for line in err.splitlines() if line.startswith("warning")]
        return status, out, err


def test_healthy_days_give_no_warning(at):
    world = HealthyWorld(1, at)
    assert world.play() == []
    records, _ = Store(api.load(".").address("store")).records()
    assert len(records) == 12 and [warning for record in records for warning in record.warnings] == []
    assert world.warnings == []


def test_assumptions_go_to_the_json_and_the_day_page(at):
    site = Site(at, renewables=[wind(min_mw=28)], batteries=[bess()])
    bid = site.bid(MORNING)
    page = Path(next(path for path in bid["files"] if path.endswith("report.html"))).read_text()
    assert bid["warnings"] == []
    for text in ("no state of charge is measured", "is forecast below its min_mw"):
        assert text in " ".join(bid["assumptions"]) and text in page
    assert list(api.bid(".", DAY).assumptions) == bid["assumptions"]
    assert at(MORNING, "check", ".", "--json").json["warnings"] == []
    for command in ("position", "schedule"):
        said = at(f"{EVE} 15:00", command, ".", "--day", DAY).err
        assert "assumed: Without the operator's award" in said and "warning" not in said


@pytest.mark.parametrize(("day", "key"), [(DAY, "warnings"), ("2025-06-10", "assumptions")])
def test_a_filled_gap_is_a_warning_only_on_the_day_that_is_bid(at, day, key):
    site = Site(at, renewables=[wind()])
    lines = Path("wind.csv").read_text().splitlines()
    Path("wind.csv").write_text("\n".join(line for line in lines if not line.startswith(f"{day}T05")))
    bid = site.bid(MORNING)
    assert [name for name in ("warnings", "assumptions") if "Filled a gap" in str(bid[name])] == [key]


@pytest.mark.parametrize(("most_mw", "key"), [(50.5, "assumptions"), (60, "warnings")])
def test_a_forecast_just_above_the_size_is_no_warning(at, most_mw, key):
    site = Site(at, renewables=[wind()])
    series("wind.csv", forecast=lambda t: most_mw if t.hour == 3 else breeze(t), actual=breeze)
    bid = site.bid(MORNING)
    assert [name for name in ("warnings", "assumptions") if "is outside 0 to 50" in str(bid[name])] == [key]


def test_a_missing_award_is_said_once(at):
    site = Site(at, renewables=[wind()], batteries=[bess()], reserve=["down"], awards={"day_ahead": file("award.csv")})
    assert site.bid(MORNING)["warnings"] == []
    bid = site.bid(f"{EVE} 15:30", "reserve")
    (warning,) = bid["warnings"]
    assert "award.csv does not exist" in warning and "our own steps are cleared instead" in bid["fallback"]
    assert at(f"{EVE} 15:40", "position", ".").err.count("award.csv") == 1


def test_only_the_first_bid_to_meet_a_difference_warns_of_it(at):
    site = Site(at, renewables=[wind()], intraday={"auctions": [1, 2]}, awards={"day_ahead": file("award.csv")})
    site.bid(MORNING)
    series("award.csv", DAY, NEXT, WIND01=5)
    first = site.bid(f"{EVE} 14:48", "intraday_1")
    second = site.bid(f"{EVE} 21:20", "intraday_2")
    assert first["warnings"] == first["differences"] == second["differences"] != []
    assert second["warnings"] == []


@pytest.mark.parametrize(
    ("eve", "day", "quiet_at", "missed_at"),
    [("2026-12-24", "2026-12-25", "16:29", "16:30"), ("2026-12-25", "2026-12-26", "17:29", "17:30")],
)
def test_the_reserve_award_is_missed_only_once_it_is_due(at, eve, day, quiet_at, missed_at):
    Site(at, renewables=[wind()], reserve=["down"], awards={"reserve": file("award.csv")})
    assert "award.csv" not in at(f"{eve} {quiet_at}", "position", ".", "--day", day).err
    assert "award.csv" in at(f"{eve} {missed_at}", "position", ".", "--day", day).err


def test_a_later_reserve_award_moves_the_wait_and_the_watch_but_not_our_gate(at):
    early = {"balancing": {"start": "16:35", "wait_until": "16:45"}}
    Site(at, renewables=[wind()], reserve=["down"], awards={"reserve": file("award.csv")}, schedule=early)
    portfolio = api.load(".")
    schedule, day = portfolio.schedule, date(2026, 12, 26)
    assert madrid_text(schedule.gate(day, Market.RESERVE)) == "2026-12-25 16:00 CET"
    assert madrid_text(schedule.wait_until(day, Market.BALANCING)) == "2026-12-25 17:30 CET"
    assert madrid_text(schedule.wait_until(date(2026, 12, 25), Market.BALANCING)) == "2026-12-24 16:45 CET"
    assert {"16:35", "17:35"} <= {f"{look:%H:%M}" for look in watch_times(portfolio)}


def test_yesterdays_awards_are_judged_against_the_whole_portfolio(at):
    """A level is carried from the battery's series alone, and the awards are still those of all units."""
    battery = bess(charge_mw=10, discharge_mw=10, max_mwh=40)
    awards = {"reserve": file("award.csv")}
    site = Site(at, renewables=[wind()], batteries=[battery], reserve=["down"], awards=awards)
    site.bid(MORNING)
    series("award.csv", DAY, NEXT, down=30)
    assert site.bid(f"{DAY} 10:40", day=NEXT)["warnings"] == []
    series("award.csv", DAY, NEXT, down=80)
    (warning,) = site.bid(f"{DAY} 10:50", day=NEXT)["warnings"]
    assert "above its size of 70 MW" in warning
