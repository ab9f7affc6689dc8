"""The viable schedule, the programmes, contracts, losses, activation and collateral, through whole days."""

import os
import zipfile
from datetime import date
from pathlib import Path

import pytest

from rvpp import api
from rvpp.airflow.delivery import first_run_time
from rvpp.market.auctions import Market
from rvpp.market.bid import Bid, EnergyStep
from rvpp.market.collateral import collateral_eur
from tests.whole_days.site import DAY, EVE, Site, bess, file, series, total, wind

MORNING, FIRST_INTRADAY, EVENING = f"{EVE} 10:40", f"{EVE} 14:50", f"{EVE} 21:15"
CUT = range(10, 16)


def omie(name, mw, unit="WIND01", more=(), whole=True):
    """`mw` is a function of the hour."""
    kind, auction = name.partition("_")[0], name.partition("_")[2][8:10].lstrip(".0")
    between = f"{auction};" if kind in ("pibci", "pibca", "phf") else ""
    rows = [f"2025;06;18;{hour + 1};{between}{unit};{mw(hour)};0;1;9;" for hour in range(24)]
    Path(name).write_text("\n".join([f"{kind.upper()};", *rows, *more, *["*"] * whole]))


def by_hour(table, column, **where):
    rows = [row for row in table if all(row[key] == value for key, value in where.items())]
    return [total([row for row in rows if int(row["start"][11:13]) == hour], column) for hour in range(24)]


def held(site, code="WIND01", now=EVENING):
    return by_hour(site.table(now, "position"), "held_mw", unit=code)


def steady(at, mw=30, **settings):
    """A farm that gives just what it forecasts, at a day-ahead price of 70 and an intraday one of 90."""
    settings = {"renewables": [wind(actual=None, meter=file("meter.csv"))], "intraday": {"auctions": [1, 2]}} | settings
    prices = {"intraday_1": file("prices.csv", "later"), "intraday_2": file("prices.csv", "later")}
    site = Site(at, **settings | {"prices": prices | settings.get("prices", {})})
    series("prices.csv", price=70, later=90, band=9)
    series("wind.csv", forecast=mw, actual=mw)
    series("meter.csv", first=DAY, mw=mw)
    return site


@pytest.mark.parametrize("with_notice", [False, True])
def test_rees_cut_is_neither_bought_back_nor_offered_again(at, with_notice):
    site = steady(at, renewables=[wind()], awards={"viable": file("pdvd_*")})
    site.bid(MORNING)
    omie("pdvd_20250618.1", lambda hour: 10 if hour in CUT else 30)
    if with_notice:
        site.notice(f"{EVE} 14:00", "limit", "wind", f"{DAY} 10:00", f"{DAY} 16:00", 10)
    for now, market in ((FIRST_INTRADAY, "intraday_1"), (EVENING, "intraday_2")):
        bid = site.bid(now, market)
        assert bid["steps"] == [] and bid["fallback"] is None and "no viable schedule" not in str(bid["warnings"])
    assert "moves WIND01 by -120.0 MWh, in 10:00–16:00" in bid["differences"][0]
    assert total(site.table(EVENING, "position"), "open_mw") == 0
    (row,) = site.statement()
    assert [float(row[key]) for key in ("day_ahead_eur", "operator_eur", "imbalance_eur", "net_eur")] == [
        720 * 70,
        -120 * 70,
        0,
        600 * 70,
    ]


def test_a_cut_purchase_is_not_made_again(at):
    site = Site(at, dear=range(18, 22), cheap=range(2, 6), batteries=[bess(max_mwh=372)], intraday={"auctions": [1]})
    site.set(awards={"viable": file("viable.csv")})
    site.bid(MORNING)
    bought, sold = (held(site, code, f"{EVE} 13:00") for code in ("BESSC01", "BESSV01"))
    series("viable.csv", DAY, BESSC01=lambda t: 40 if t.hour == 3 else bought[t.hour], BESSV01=lambda t: sold[t.hour])
    bid = site.bid(FIRST_INTRADAY, "intraday_1")
    assert bought[3] == -100 and bid["fallback"] is None and bid["steps"]
    assert by_hour(bid["steps"], "mw", unit="BESSC01", side="buy")[3] == 0


def test_a_late_viable_schedule_outdates_the_bid_that_went_without_it(at):
    site = steady(at, awards={"viable": file("pdvd_*")})
    site.bid(MORNING)
    told = at(f"{EVE} 14:00", "notice", "add", ".", "--kind", "limit", "--from", DAY, "--to", DAY, "--value", 10)
    assert "no viable schedule is known" in told.err
    blind = site.bid(FIRST_INTRADAY, "intraday_1")
    assert "viable schedule has no whole day" in blind["fallback"] and total(blind["steps"], "mw") == 480
    omie("pdvd_20250618.1", lambda hour: 10)
    assert "outdated" in at(f"{EVE} 14:56", "check", ".", "--gates").out
    assert site.bid(f"{EVE} 14:57", "intraday_1")["steps"] == []
    schedule = api.load(".").schedule
    assert (
        str(schedule.intraday_1.wait_until) == "14:55:00" and first_run_time(schedule, Market.INTRADAY_1).minute == 30
    )


@pytest.mark.parametrize("files", [["pibca"], ["phf"], ["pibci", "pibca"]])
def test_a_running_total_books_only_our_trade_at_the_auctions_price(at, files):
    """We buy back 10 MW at 20:00. REE has cut the middle of the day, and 2 MW are then sold continuously at 05:00."""
    site = steady(at, awards=dict.fromkeys(("day_ahead", "intraday_1", "intraday_2"), file("*_2025*")))
    site.bid(MORNING)
    omie("pdbc_20250618.1", lambda hour: 30)
    site.notice(f"{EVE} 14:00", "limit", "wind", f"{DAY} 20:00", f"{DAY} 21:00", 20)
    site.bid(FIRST_INTRADAY, "intraday_1")

    def after_the_first(hour):
        return 10 if hour in CUT else 20 if hour == 20 else 30

    repeat = ["2025;06;18;1;1;WIND01;30;0;1;9;"]
    omie(f"{files[-1]}_2025061801.1", after_the_first, more=repeat)
    if "pibci" in files:
        omie("pibci_2025061801.1", lambda hour: -10 * (hour == 20))
    assert site.bid(EVENING, "intraday_2")["steps"] == []
    omie(f"{files[-1]}_2025061802.1", lambda hour: after_the_first(hour) + 2 * (hour == 5))
    (row,) = site.statement()
    keys = ("day_ahead_eur", "intraday_1_eur", "intraday_2_eur", "operator_eur", "other_eur", "sold_mwh")
    assert [float(row[key]) for key in keys] == [720 * 70, -900, 0, -120 * 70, 180, 592]


def test_an_upload_that_was_lost_shows_as_no_trade_and_nothing_else(at):
    site = steady(at, awards={"intraday_1": file("pibca_*")})
    site.bid(MORNING)
    site.notice(f"{EVE} 14:00", "available", "wind", f"{DAY} 10:00", f"{DAY} 16:00", 0)
    site.bid(FIRST_INTRADAY, "intraday_1")
    omie("pibca_2025061801.1", lambda hour: 30)
    (row,) = site.statement()
    assert [float(row[key]) for key in ("intraday_1_eur", "operator_eur", "other_eur")] == [0, 0, 0]


def test_a_contract_in_pdbf_is_held_and_not_paid_at_the_price(at):
    site = steady(at, awards={"day_ahead": file("pdbf_*")})
    omie("pdbf_20250618.1", lambda hour: 18, more=[f"2025;06;18;{h};WIND01;12;0;4;9;" for h in range(1, 25)])
    (row,) = site.statement()
    assert [float(row[key]) for key in ("sold_mwh", "bilateral_mwh", "day_ahead_eur", "imbalance_eur")] == [
        720,
        288,
        432 * 70,
        0,
    ]


def test_rees_final_programme_has_the_last_word(at):
    site = steady(at, intraday={"auctions": [3]}, awards={"intraday_3": file("p48cierre_*")})
    site.bid(MORNING)
    site.bid(f"{DAY} 09:20", "intraday_3")
    span = "2025-06-17T22:00Z/2025-06-18T22:00Z"
    points = "".join(f'<Intervalo><Pos v="{n + 1}"/><Ctd v="{5 if n < 8 else 7.5}"/></Intervalo>' for n in range(96))
    Path("p48cierre_20250618.1.xml").write_text(
        f'<P48Cierre xmlns="urn:x"><Horizonte v="{span}"/><SeriesTemporales><UPEntrada v="WIND01"/>'
        f'<UnidadMedida v="MWH"/><Periodo><IntervaloTiempo v="{span}"/><Resolucion v="PT15M"/>{points}</Periodo>'
        "</SeriesTemporales></P48Cierre>"
    )
    assert held(site, now="2025-06-19 09:00") == [20] * 2 + [30] * 22


@pytest.mark.parametrize(
    ("name", "changes", "why"),
    [
        ("pdvd_20250618.1", {"whole": False}, "cut short"),
        ("pdvd_20250618.1", {"unit": "GHOST"}, "unknown unit"),
        ("pdvd_20250618.1", {"unit": "WIND1"}, "unknown unit WIND1"),
        ("pdvd_20250618.1", {"mw": lambda hour: 51}, "awards WIND01 51 MW"),
        ("pdvd_20250617.1", {}, "another day"),
        ("pibci_2025061801.1", {}, "Give pdvd"),
    ],
)
def test_a_faulty_programme_is_named_and_leaves_the_position(at, name, changes, why):
    site = steady(at, awards={"viable": file("*_2025*")})
    site.bid(MORNING)
    omie(name, **{"mw": lambda hour: 10} | changes)
    assert held(site) == [30] * 24
    for command in ("position", "schedule", "check"):
        said = at(EVENING, command, ".", "--day", DAY).err
        assert name in said and why in said, command
    said = at("2025-06-19 09:00", "settle", ".", "--day", DAY).err
    assert name in said and why in said
    Path(name).unlink()
    omie("pdvd_20250618.1", lambda hour: 10)
    assert held(site) == [10] * 24


def test_the_highest_version_counts_also_in_an_archive_and_can_annul_an_auction(at):
    site = steady(at, awards={"day_ahead": file("pdbc_*")}, prices={"intraday_1": file("marginalpibc_*")})
    site.bid(MORNING)
    with zipfile.ZipFile("pdbc_202506.zip", "w") as archive:
        for version, mw in ((10, 30), (9, 5)):
            omie(f"pdbc_20250618.{version}", lambda hour, mw=mw: mw)
            archive.write(f"pdbc_20250618.{version}")
    Path("pdbc_20250618.10").unlink()
    site.notice(f"{EVE} 14:00", "available", "wind", f"{DAY} 10:00", f"{DAY} 16:00", 0)
    assert total(site.bid(FIRST_INTRADAY, "intraday_1")["steps"], "mw") == 180

    assert "intraday 1 prices of 2025-06-18 have not come" in site.bid(EVENING, "intraday_2")["fallback"]
    Path("marginalpibc_2025061801.2").write_text("MARGINALPIBC;\n*")
    os.utime("marginalpibc_2025061801.2", (0, 0))
    Path("marginalpibc_2025061801.1").write_text(
        "\n".join(["MARGINALPIBC;", *(f"2025;06;18;{t};1;90;" for t in range(1, 97)), "*"])
    )
    again = site.bid(EVENING, "intraday_2")
    assert again["fallback"] is None and total(again["steps"], "mw") == 180


def test_check_only_warns_of_an_award_that_is_absent_and_fails_on_one_that_is_faulty(at):
    steady(at, awards={"day_ahead": file("award.csv")})
    absent = at(EVENING, "check", ".", "--day", DAY)
    assert absent.status == 0 and "award.csv" in absent.err
    Path("award.csv").write_text("nothing,of use\n1,2\n")
    faulty = at(EVENING, "check", ".", "--day", DAY)
    assert faulty.status == 2 and "award.csv" in faulty.err


@pytest.mark.parametrize(("members", "size"), [(2001, 1), (1, 600 << 20)])
def test_an_archive_past_a_limit_is_refused_unread(at, members, size):
    steady(at, awards={"day_ahead": file("pdbc_202506.zip")})
    with zipfile.ZipFile("pdbc_202506.zip", "w") as archive:
        for number in range(members):
            archive.writestr(f"pdbc_20250618.{number}", "x")
            archive.infolist()[-1].file_size = size
    said = at(EVENING, "check", ".", "--day", DAY)
    assert said.status == 2 and "pdbc_202506.zip" in said.err and "which is the limit" in said.err


@pytest.mark.parametrize("bidding", [{"model": "deterministic"}, {"steps": "curve"}, {"model": "scenario"}])
def test_a_contract_is_held_from_the_start_and_what_it_lacks_is_bought(at, bidding):
    plant = wind(bilateral=file("contract.csv"), max_lean=0)
    site = steady(at, renewables=[plant], bidding=bidding, budgets={"day_ahead": 3})
    series("contract.csv", mw=lambda t: 40 if t.hour == 20 else 12)
    assert held(site, now=f"{EVE} 09:00") == [40 if hour == 20 else 12 for hour in range(24)]
    bid = site.bid(MORNING)
    assert bid["fallback"] is None and by_hour(bid["steps"], "mw") == [0 if hour == 20 else 18 for hour in range(24)]
    assert bid["expected_eur"] == pytest.approx(23 * 18 * 70, abs=1100)
    assert total(site.table(f"{EVE} 13:00", "position"), "open_mw") == -10
    assert [(step["side"], step["mw"]) for step in site.bid(FIRST_INTRADAY, "intraday_1")["steps"]] == [("buy", "10.0")]
    (row,) = site.statement()
    assert [float(row[key]) for key in ("bilateral_mwh", "imbalance_mwh", "net_eur")] == [316, 0, 23 * 18 * 70 - 900]


def test_contracts_of_many_years_add_up(at):
    site = steady(at, renewables=[wind(bilateral=file("contract.csv") | {"add_up": True})])
    Path("contract.csv").write_text("buyer,from,to,mw\nmill,2012-01-01,2031-12-31,6\ntown,2012-01-01,open,6\n")
    bid = site.bid(MORNING)
    assert bid["fallback"] is None and by_hour(bid["steps"], "mw") == [18] * 24


def test_a_contract_that_is_not_known_is_a_fallback(at):
    site = steady(at, renewables=[wind(bilateral=file("contract.csv"))])
    series("contract.csv", last=DAY, mw=12)
    assert "`bilateral` of wind is not known" in site.bid(MORNING)["fallback"]


def test_a_demand_buys_and_settles_its_losses_beyond_its_contract(at):
    profiles = [{"name": "usual", "forecast": file("wind.csv", "forecast")}]
    mill = {
        "name": "mill",
        "max_mw": 20.5,
        "loss_factor": 0.05,
        "bilateral": file("contract.csv"),
        "profiles": profiles,
    }
    site = steady(at, 20, renewables=[], demands=[mill | {"meter": file("meter.csv")}])
    series("contract.csv", mw=6)
    bid = site.bid(MORNING)
    assert by_hour(bid["steps"], "mw") == [15] * 24 and bid["expected_eur"] == pytest.approx(-360 * 70)
    assert bid["collateral_eur"] == 360 * 4000
    assert "1,440,000 EUR of collateral" in at(MORNING, "check", ".", "--day", DAY).err
    assert site.bid(FIRST_INTRADAY, "intraday_1")["steps"] == []
    assert by_hour(site.table(EVENING, "schedule"), "mw") == [20] * 24
    (row,) = site.statement()
    assert [float(row[key]) for key in ("sold_mwh", "imbalance_mwh", "net_eur")] == [-504, 0, -360 * 70]

    site.set(guards={"max_collateral_eur": 200_000})
    assert "needs 1,440,000 EUR of collateral" in at(MORNING, "bid", ".", "--day", DAY, "--publish").err
    site.set(demands=[mill | {"bid_price_eur_mwh": 300}])
    assert site.bid(MORNING)["collateral_eur"] == api.bid(".", DAY).collateral_eur == 360 * 300


def test_collateral_is_the_dearest_way_in_which_each_period_can_clear():
    ladders = {("buy", 1): [(300, 10), (120, 20), (-5, 99)], ("sell", 1): [(-500, 1), (-10, 80), (0, 50), (40, 9)]}
    steps = [
        EnergyStep(unit=side, side=side, period=period, step=number, price_eur_mwh=price, mw=mw)
        for (side, period), ladder in ladders.items()
        for number, (price, mw) in enumerate(ladder, 1)
    ]
    bid = Bid(day="2025-10-15", market="day_ahead", energy=steps, reserve=[], schedule=[])
    assert collateral_eur(bid) == (30 * 120 + 81 * 10) / 4


def test_called_energy_earns_its_own_price_and_moves_the_level(at):
    store = bess(start_mwh=90, wear_eur_mwh=0, discharge_efficiency=1, charge_efficiency=1, max_reserve_mw=20)
    prices = {f"activation_{way}": file("called.csv", f"{way}_eur") for way in ("up", "down")}
    site = Site(at, reserve=("up", "down"), batteries=[store], intraday={"auctions": [3]}, prices=prices)
    series("prices.csv", price=70, band=9)
    site.set(awards={"activation": file("called.csv")})
    site.bid(MORNING)
    site.bid(f"{EVE} 15:30", "reserve")
    before = at(f"{DAY} 09:15", "position", ".", "--day", DAY, "--json").json
    series(
        "called.csv",
        DAY,
        up=lambda t: 10 * (t.hour in (2, 3)),
        down=lambda t: 5 * (t.hour == 22),
        up_eur=150,
        down_eur=30,
    )
    after = at(f"{DAY} 09:15", "position", ".", "--day", DAY, "--json").json
    assert after["stored_mwh"]["bess"][11] == pytest.approx(before["stored_mwh"]["bess"][11] - 20)
    assert not any(row["open_mw"] for row in after["position"][:12])
    bid = site.bid(f"{DAY} 09:20", "intraday_3")
    assert total(bid["steps"], "mw", side="buy") - total(bid["steps"], "mw", side="sell") == pytest.approx(20, abs=0.2)
    (row,) = site.statement()
    assert [float(row[key]) for key in ("activation_mwh", "activation_eur", "imbalance_mwh")] == [15, 3000 - 150, 0]


@pytest.mark.parametrize("is_metered", [False, True])
def test_a_plant_that_is_called_down_has_no_imbalance(at, is_metered):
    plant = wind(meter=file("meter.csv") if is_metered else None)
    prices = {"activation_down": file("called.csv", "eur")} | {
        f"imbalance_{s}": file("prices.csv", "later") for s in ("surplus", "shortfall")
    }
    site = Site(at, reserve=("down",), renewables=[plant], prices=prices, awards={"activation": file("called.csv")})
    series("prices.csv", price=70, later=90, band=9)
    series("wind.csv", forecast=30, actual=30)
    series("called.csv", down=lambda t: 4 * (t.hour == 12), eur=25)
    series("meter.csv", mw=lambda t: 30 - 4 * (t.hour == 12))
    site.bid(MORNING)
    site.bid(f"{EVE} 15:30", "reserve")
    (row,) = site.statement()
    keys = ("produced_mwh", "activation_eur", "imbalance_mwh", "undelivered_eur")
    assert [float(row[key]) for key in keys] == [716, -100, 0, 0]


def test_the_reserve_award_is_due_half_an_hour_after_the_gate_that_is_set(at):
    Site(at, renewables=[wind()], schedule={"afternoon": {"gate": "17:00"}})
    settings = api.load(".")
    due = settings.schedule.result_at(date.fromisoformat(DAY), Market.RESERVE)
    assert due.isoformat() == "2025-06-17T15:30:00+00:00"
