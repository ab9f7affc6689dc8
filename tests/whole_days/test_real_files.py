"""Levels, outage sheets and settlement prices as they come. Where a message advises a key, the test sets it."""

import re
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.whole_days.site import DAY, EVE, NEXT, Site, bess, file, series, total, wind, wobble

MORNING = f"{EVE} 10:40"


def opening(at, header, readings, size=200, **keys):
    """The level from which the day-ahead bid starts, and its warnings. Readings come every 15 minutes until 10:30."""
    site = Site(
        at, batteries=[bess(max_mwh=size, start_mwh=50, charge_mw=50, discharge_mw=50, actual=file("bms.csv") | keys)]
    )
    times = [f"{EVE} {quarter // 4:02}:{quarter % 4 * 15:02}" for quarter in range(43)][-len(readings) :]
    Path("bms.csv").write_text("\n".join([f"time;{header}", *map("{};{}".format, times, readings)]))
    bid = site.bid(MORNING)
    first = bid["schedule"][0]
    mw = float(first["mw"])
    return round(float(first["stored_mwh"]) + mw * (0.93 if mw < 0 else 1 / 0.93), 1), " ".join(bid["warnings"])


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("soc", "0.9"),
        ("level", "0,9"),
        ("SoC (p.u.)", "0.9"),
        ("soc_pct", "90"),
        ("SoC", "90 %"),
        ("SoC %", "0.9"),
        ("soc", "90"),
    ],
)
def test_a_share_is_never_taken_for_mwh_in_silence(at, header, value):
    _, said = opening(at, header, [value] * 8)
    advice = tomllib.loads(re.search(r"bms\.csv.*?Set (scale = [\d.]*\d)", said)[1])
    mwh, said = opening(at, header, [value] * 8, **advice)
    assert mwh == 180 and "bms.csv" not in said


@pytest.mark.parametrize(
    ("readings", "size", "mwh"),
    [
        ([0.9] * 5 + [655.35] + [0.9] * 5, 200, 180),
        ([90] * 8, 60, 54),
        ([40, 55, 70, 85, 90], 60, 54),
        ([90_000] * 8, 200, 90),
        ([90_000_000] * 8, 200, 90),
    ],
    ids=["fraction with a glitch", "percent", "percent that starts low", "kWh", "Wh"],
)
def test_a_level_in_another_unit_is_named_though_its_header_says_nothing(at, readings, size, mwh):
    _, said = opening(at, "level", readings, size)
    advice = tomllib.loads(re.search(r'bms\.csv.*?[Ss]et (scale = [\d.]*\d|unit = "k?Wh")', said)[1])
    assert opening(at, "level", readings, size, **advice)[0] == mwh


def test_a_bid_whose_readings_are_gone_is_made_once_and_not_taken_for_outdated(at):
    assert opening(at, "mwh", [90] * 8)[0] == 90
    mwh, said = opening(at, "mwh", ["Bad"] * 8)
    assert mwh == 50 and "facts have changed" not in said


def test_a_nearly_empty_battery_is_believed_where_the_unit_is_stated(at):
    assert opening(at, "stored_mwh", [0.9] * 8)[0] == opening(at, "level", [0.9] * 8, unit="MWh")[0] == 0.9


@pytest.mark.parametrize(
    ("readings", "mwh", "why"),
    [
        ([90, "unavailable", 90, "Error 503"], 90, "counts as missing"),
        ([90, 90, 90, 0], 90, "cannot get there"),
        ([20, 20, 20, 190], 20, "cannot get there"),
        ([90, 90, 0, 90], 90, "cannot get there"),
        ([90, 90, 20, 20, 20], 20, "the next ones agree"),
        ([90, 90, 0, 0, 0, 0], 90, "cannot get there"),
        ([90, 90, 90, 655.35], 90, "far outside"),
        ([655.35, 655.35], 50, "far outside"),
        ([-40, -40, -40], 50, "far outside"),
        ([230, 230, 230], 230, ""),
        ([0, 90, 90, 90], 90, "reading of 0 MWh"),
        ([0, 90, 90], 90, "reading of 0 MWh"),
        ([190, 20, 20], 20, "reading of 190 MWh"),
        ([90, 0], 90, "reading of 0 MWh"),
        ([90, 77, 64, 51], 51, ""),
    ],
)
def test_a_reading_that_cannot_be_true_costs_only_itself(at, readings, mwh, why):
    found, said = opening(at, "mwh", readings)
    assert found == mwh and (why in said if why else "bms.csv" not in said)


def test_the_known_outages_outlive_their_file(at):
    site = Site(at, renewables=[wind()], notices={"path": "outages.csv"})
    Path("outages.csv").write_text("kind,unit,from,to,value\navailable,wind,2025-06-21,2025-06-21,0\n")
    site.bid(MORNING)
    Path("outages.csv").write_text("kind,unit,from,to,value\n" + "x\n" * 101_000)
    bid = site.bid("2025-06-20 10:40", "day_ahead", "2025-06-21", "--fallback")
    assert (
        bid["steps"] == [] and "outages.csv has over" in bid["fallback"] and "as the last bid read" in bid["fallback"]
    )
    for command in (("notice", "list", "."), ("check", ".", "--gates"), ("position", ".")):
        assert "outages.csv has over" in at("2025-06-20 11:00", *command).err


def test_an_outage_with_no_end_lasts_until_it_is_cancelled(at):
    site = Site(at, renewables=[wind()])
    added = at(MORNING, "notice", "add", ".", "--kind", "available", "--from", EVE, "--value", 0, "--json").json
    assert site.bid(MORNING)["steps"] == [] and "no end yet" in at(MORNING, "notice", "list", ".").out
    at(f"{DAY} 09:00", "notice", "cancel", ".", added["id"])
    assert site.bid(f"{DAY} 10:40", day=NEXT)["steps"]


def test_many_caps_on_one_day_come_to_the_lowest(at):
    site = Site(at, renewables=[wind()], notices={"path": "caps.csv"})
    rows = [f"limit,wind,{DAY} {n % 24}:00,{DAY} {n % 24 + 1}:00,{5 + n % 24 / 2 + n // 24}" for n in range(3000)]
    Path("caps.csv").write_text("\n".join(["kind,unit,from,to,value", *rows]))
    bid = site.bid(MORNING)
    assert [float(step["mw"]) for step in bid["steps"]] == [5 + hour / 2 for hour in range(24)] and len(
        bid["notices"]
    ) == 24


def test_rees_settlement_files_are_read_from_one_archive_by_their_latest_round(at):
    prices = dict.fromkeys(("imbalance_surplus", "imbalance_shortfall"), file("liquicomun.zip"))
    site = Site(at, renewables=[wind()], prices=prices)
    series("wind.csv", forecast=30, actual=lambda t: 20 if str(t.date()) == DAY else 30)
    with zipfile.ZipFile("liquicomun.zip", "w") as archive:
        for round_, name, eur in (
            ("C2", "prdvbaqh", 110),
            ("A2", "prdvbaqh", 999),
            ("A2", "prdvsuqh", 20),
            ("A2", "other", 1),
        ):
            rows = [
                f"{day}/06/2025;{h};{q};{eur}.5;" for day in range(10, 20) for h in range(1, 25) for q in range(1, 5)
            ]
            archive.writestr(
                f"{round_}_{name}_20250601_20250630", "\n".join([f"{name};", "2025;07;01;07;15;02;", *rows, "*"])
            )
    site.bid(MORNING)
    assert total(site.statement(), "imbalance_eur") == -240 * 110.5


@pytest.mark.parametrize("is_swapped", [False, True])
def test_swapped_imbalance_prices_are_named_though_most_are_equal(at, is_swapped):
    names = ["imbalance_surplus", "imbalance_shortfall"][:: -1 if is_swapped else 1]
    site = Site(
        at,
        renewables=[wind()],
        prices={name: file("imbalance.csv", column) for name, column in zip(names, "ab", strict=True)},
    )
    series(
        "imbalance.csv",
        a=lambda t: 60 + wobble(t) + {3: -40, 4: -40, 5: -40, 6: 9}.get(t.hour, 0),
        b=lambda t: 60 + wobble(t),
    )
    said = [str(site.bid(MORNING)["warnings"]), at("2025-06-20 08:00", "settle", ".", "--day", DAY).err]
    assert ["seem swapped" in text for text in said] == [is_swapped] * 2


@pytest.mark.parametrize("header", ["Banda a subir (MW);Banda a bajar (MW);Precio a subir", "UP_MW;down (MW);x"])
def test_a_reserve_award_is_found_under_its_usual_names(at, header):
    site = Site(at, reserve=("up", "down"), renewables=[wind()], awards={"reserve": file("band.csv")})
    site.bid(MORNING)
    Path("band.csv").write_text(
        "\n".join([f"Fecha;Hora;{header}", *(f"18/06/2025;{hour};1;-3;9" for hour in range(1, 25))])
    )
    table = site.table(f"{EVE} 18:00", "schedule")
    assert (total(table, "reserve_up_mw"), total(table, "reserve_down_mw")) == (24, 72)


@pytest.mark.parametrize("typed", ["Peñón", "PEÑÓN", "penon", "ｐｅｎｏｎ", "wind01"])
def test_an_outage_is_obeyed_however_its_unit_is_spelt(at, typed):
    Path("notices.csv").write_text(f"kind,unit,from,to,value\navailable,{typed},{DAY},{DAY},0", encoding="utf-8")
    assert Site(at, renewables=[wind(name="Peñón")], notices={"path": "notices.csv"}).bid(MORNING)["steps"] == []


def test_a_spelling_that_fits_two_units_is_no_guess(at):
    Path("notices.csv").write_text(f"kind,unit,from,to,value\navailable,Pv,{DAY},{DAY},0")
    bid = Site(at, renewables=[wind(name="pv"), wind(name="PV")], notices={"path": "notices.csv"}).bid(MORNING)
    assert "there is no unit 'Pv'" in bid["fallback"]
    assert total(bid["schedule"], "mw", unit="pv") == total(bid["schedule"], "mw", unit="PV") > 0
