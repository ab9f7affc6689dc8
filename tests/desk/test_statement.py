"""`settle`, `statement`, `schedule` and `prune`, on one day that is bid at every gate."""

import csv
import shutil
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pytest

from rvpp.account.allocation import share_out
from rvpp.desk.settle import settle_days
from rvpp.desk.statement import statement
from rvpp.market.auctions import Market
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.views.data import bid_data
from rvpp.report.views.day import day_view
from rvpp.report.views.history import history_view
from scripts.demo_days import bid
from tests.support import DAY, MORNING, SIMULATED, battery, bid_of, bid_run, close, portfolio, publish, rows, steps_mw

pytestmark = [pytest.mark.usefixtures("no_child"), pytest.mark.xdist_group("statement")]
LATER = datetime.fromisoformat("2025-06-21T08:00+02:00")
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def traded(tmp_path_factory):
    settings = portfolio(
        folder := tmp_path_factory.mktemp("traded"),
        wind={"name": FORMULA, "bidding_unit": "SOLAR01"},
        batteries=[battery(bidding_unit="SOLAR01")],
        intraday={"auctions": [2]},
        prices={"intraday_2": SIMULATED, "imbalance_surplus": SIMULATED, "imbalance_shortfall": SIMULATED},
    )
    for market in settings.markets:
        bid(settings, DAY, market)
    return folder


@pytest.fixture
def settled(traded, tmp_path, rvpp, set_clock):
    shutil.copytree(traded, tmp_path, dirs_exist_ok=True)
    set_clock(LATER)
    assert rvpp("settle", ".", "--json").json["days"][0]["outcome"].startswith("settled at")
    return load_portfolio(tmp_path)


def test_units_add_up_to_the_portfolio_to_the_cent_and_an_unsettled_day_is_listed(settled, rvpp, tmp_path):
    assert "unchanged" in rvpp("settle", ".", "--day", DAY).out
    assert rvpp("statement", ".", "--from", DAY, "--to", DAY + ONE_DAY, "--out", "s.csv").status == 0
    *units, missing = rows(tmp_path / "s.csv")
    assert [row["unit"] for row in units] == [f"'{FORMULA}", "pv", "load", "bess"] and "SIMULATED" in units[0]["note"]
    assert (missing["day"], missing["status"], missing["note"], missing["net_eur"]) == (
        "2025-06-19",
        "unsettled",
        "no bid",
        "",
    )
    money = day_view(settled.address("store"), "test", DAY, LATER).settled.money
    assert sum(Decimal(row["net_eur"]) for row in units) == Decimal(f"{money.net_eur:.2f}")
    for column, eur in {**money.by_market_eur, "running": money.running_eur, "imbalance": money.imbalance_eur}.items():
        assert eur and sum(float(row[f"{column}_eur"]) for row in units) == pytest.approx(eur, abs=0.011)
    for row in units:
        parts = [Decimal(row[key]) for key in row if key.endswith("_eur") and key not in ("net_eur", "stored_eur")]
        assert sum(parts) == Decimal(row["net_eur"])
    assert float(units[3]["cycles"]) > 0 and float(units[3]["net_eur_mw"]) == pytest.approx(
        float(units[3]["net_eur"]) / 10, abs=0.01
    )


def test_a_name_stays_text_in_the_workbook_and_history_opens_with_the_month(settled, rvpp, tmp_path):
    net_eur = rvpp("statement", ".", "--from", DAY, "--to", DAY, "--out", "s.xlsx", "--json").json["net_eur"]
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    name, (header, *_, total) = book["By unit and day"]["B2"], book["By unit"].values
    assert (name.value, name.data_type, total[header.index("net_eur")]) == (FORMULA, "s", net_eur)
    page = pages.history(pages.Site("/rvpp", LATER), history_view(settled, LATER))
    assert "June 2025" in page and "statement.xlsx?from=2025-06-01&amp;to=2025-06-30" in page and "Cycles" in page
    assert "End its name in .xlsx or .csv" in rvpp("statement", ".", "--from", DAY, "--to", DAY, "--out", "s.pdf").err


def test_a_bidding_units_sale_goes_to_its_cheapest_plants_first(tmp_path):
    settings = portfolio(tmp_path, wind={"bidding_unit": "SOLAR01"})
    shares = share_out(
        settings, DAY, {"SOLAR01": np.array([6, 25, 60])}, {"wind": np.full(3, 20), "pv": np.full(3, 10)}
    )
    close([shares["pv"], shares["wind"]], [[6, 10, 20], [0, 15, 40]])


def test_an_energy_only_portfolio_gets_its_schedule_once_the_market_has_cleared(tmp_path, rvpp, set_clock):
    set_clock(MORNING)
    run = publish(portfolio(tmp_path, prices={"reserve_up": None, "reserve_down": None}, wind={"cost_eur_mwh": 40}))
    assert not rvpp("schedule", ".", "--json").json["cleared"]
    assert len(bid_data(run.portfolio, DAY, Market.DAY_AHEAD)["steps"]) == len(bid_of(run).energy)
    set_clock("2025-06-17T13:30+02:00")
    wind = np.array(
        [float(row["mw"]) for row in csv.DictReader(rvpp("schedule", ".").out.splitlines()) if row["unit"] == "wind"]
    )
    price = (
        bid_run(run.portfolio, day=DAY + ONE_DAY)
        .store.inputs(run.store.briefs()[0][-1].reference)
        .on_day("day_ahead", DAY)
    )
    assert 0 < (price > 40).sum() < 24
    close(wind, steps_mw(bid_of(run), "WIND01") * (price > 40))


def test_prune_takes_only_the_bulk_of_old_runs_that_never_went_out(settled, rvpp, tmp_path, set_clock):
    def stored():
        return {path for path in (tmp_path / "store").rglob("*") if path.is_file()}

    rvpp("notice", "add", ".", "--kind", "pause", "--from", "2025-07-01", "--to", "2025-07-01")
    old, before = bid_run(settled, day=DAY - ONE_DAY), stored()
    assert rvpp("prune", ".", "--older-than", 30, "--json").json["runs"] == []
    set_clock(LATER + timedelta(days=30))
    dry = rvpp("prune", ".", "--older-than", 30, "--dry-run", "--json").json
    assert dry["runs"] == [old.reference] and stored() == before
    assert rvpp("prune", ".", "--older-than", 30, "--json").json == dry | {"dry_run": False}
    assert len(gone := before - stored()) == dry["files"] and all(old.record.run in str(path) for path in gone)
    assert "settled at" in rvpp("settle", ".", "--day", DAY - ONE_DAY).out
    assert day_view(settled.address("store"), "test", DAY - ONE_DAY, LATER).errors == []
    assert "were pruned" in rvpp("replay", ".", "--day", DAY - ONE_DAY).err


@pytest.mark.parametrize("code", ["WIND01", "WIND03"])
def test_a_plant_that_joins_after_the_morning_has_its_line_and_one_that_leaves_is_told(tmp_path, set_clock, code):
    morning = portfolio(tmp_path, intraday={"auctions": [2]}, prices={"reserve_up": None, "reserve_down": None})
    wind, _ = morning.renewables
    later = morning.replace(renewables=[wind, wind.replace(name="loma", bidding_unit=code, max_mw=24)])
    bid(morning, DAY, Market.DAY_AHEAD)
    assert "SOLAR01 has traded" in bid(later, DAY, Market.INTRADAY_2).record.fallback

    set_clock(LATER)
    settle_days(later, DAY, DAY)
    found = statement(later, DAY, DAY)
    lines = {line.unit: line for line in found.lines[DAY]}
    assert set(lines) == {"wind", "pv", "load", "loma"}
    assert lines["loma"].sold_mwh > 0 and lines["loma"].produced_mwh > 0
    total_eur = sum(eur for line in lines.values() for eur in line.eur.values())
    assert total_eur == pytest.approx(found.settled[DAY].money.net_eur, abs=0.006)
