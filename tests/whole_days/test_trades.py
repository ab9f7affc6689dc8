"""The book of trades, from every way in to the position, later bids and the statement."""

from pathlib import Path

import pytest

from rvpp import api
from tests.whole_days.site import DAY, EVE, Site, bess, file, series, total, wind

NOON = f"{DAY} 12:00"
HEADER = "id,unit,side,from,to,mw,price_eur_mwh,market"
ROW = f"t1,WIND01,buy,{DAY} 18:00,{DAY} 20:00,10.5,180.25,continuous"


@pytest.fixture
def site(at):
    """A farm has sold its 30 MW at 70."""
    site = Site(at, renewables=[wind()])
    series("wind.csv", forecast=30, actual=30)
    series("prices.csv", price=70)
    site.bid(f"{EVE} 10:40")
    return site


def add(site, *more, unit="WIND01", side="buy", mw=10, price=180, now=NOON):
    span = ("--from", f"{DAY} 18:00", "--to", f"{DAY} 20:00")
    return site.at(now, "trade", "add", ".", "--unit", unit, "--side", side, *span, "--mw", mw, "--price", price, *more)


def held_mw(site, unit="WIND01", now=f"{DAY} 13:00"):
    return total(site.table(now, "position"), "held_mw", unit=unit, period=19)


def with_files(site, **files):
    Path("trades").mkdir(exist_ok=True)
    for name, content in files.items():
        Path("trades", name).write_bytes(content if isinstance(content, bytes) else content.encode("cp1252"))
    site.set(trades={"path": "trades"})


@pytest.mark.parametrize("market", ["continuous", "mfrr", "restriction"])
def test_a_trade_moves_the_position_and_is_paid_on_its_own_line(site, market):
    assert add(site, "--market", market).status == 0
    assert held_mw(site) == 20 == total(site.table(NOON, "schedule"), "mw", period=19)
    (row,) = site.statement()
    assert (float(row[f"{market}_eur"]), float(row["day_ahead_eur"]), float(row["sold_mwh"])) == (-3_600, 50_400, 700)


def test_booking_twice_books_once_and_a_cancelled_trade_stays_on_record(site):
    first = add(site, "--json").json
    assert "booked already" in add(site).out and held_mw(site) == 20
    assert add(site, "--id", "other").status == 0 and held_mw(site) == 10
    assert "is taken" in add(site, "--id", "other", mw=3).err
    for _ in range(2):
        assert site.at(NOON, "trade", "cancel", ".", first["id"], "--by", "eva", "--note", "a slip").status == 0
    listed = {trade["id"]: trade for trade in site.at(NOON, "trade", "list", ".", "--json").json["trades"]}
    assert held_mw(site) == 20 and (listed[first["id"]]["cancelled_by"], len(listed)) == ("eva", 2)
    assert "has booked no trade" in site.at(NOON, "trade", "cancel", ".", "absent").err
    assert set(api.trades(".", DAY)["id"]) == set(listed)


@pytest.mark.parametrize(
    ("terms", "words", "may_be_confirmed"),
    [
        ({"mw": 500}, "more than the 50 MW", True),
        ({"price": 1800}, "outside the usual", True),
        ({"unit": "WIND02"}, "no bidding unit 'WIND02'", False),
        ({"side": "hold"}, "is not a side", False),
        ({"mw": 0}, "must be above 0", False),
        ({"price": "nan"}, "price", False),
    ],
)
def test_a_slip_is_refused_or_needs_confirming(site, terms, words, may_be_confirmed):
    assert words in add(site, **terms).err and held_mw(site) == 30
    assert (add(site, "--confirm", **terms).status == 0) == may_be_confirmed


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}\n{ROW}\n{ROW}\n".encode(),
        f"{HEADER}\r\n{ROW}\r\n".encode("utf-16"),
        "Referencia;Unidad;Sentido;Desde;Hasta;Potencia (kW);Precio (€/MWh)\n"
        "t1;wind01;Compra;18/06/2025 18:00;18/06/2025 20:00;10.500,0;180,25\nTotal;;;;;10.500,0;\n",
        f"{HEADER},status\n{ROW},\n{ROW.replace('t1', 't2')},cancelled\n",
    ],
)
def test_a_table_counts_each_id_once_however_it_is_saved(site, content):
    with_files(site, **{"fills.csv": content})
    assert held_mw(site) == 19.5 and total(site.statement(), "continuous_eur") == -3_785.25
    assert add(site, "--id", "t1", mw=10.5, price=180.25).status == 0 and held_mw(site) == 19.5
    site.at(NOON, "trade", "cancel", ".", "t1")
    assert held_mw(site) == 30


def test_a_faulty_row_is_named_and_a_lost_table_holds_up_orders_and_the_settlement(site):
    site.set(continuous={"enabled": True})
    with_files(site, **{"fills.csv": f"{HEADER}\n{ROW}\nt2,WIND09,buy,{DAY} 18:00,{DAY} 19:00,1,50,\n"})
    assert (
        held_mw(site) == 19.5 and "line 3: there is no bidding unit" in site.at(NOON, "position", ".", "--day", DAY).err
    )
    Path("trades/fills.csv").write_text("")
    assert "is empty" in site.at(NOON, "orders", ".").err
    assert "is empty" in site.at("2025-06-30 08:00", "settle", ".", "--day", DAY).err


def test_a_day_past_the_limit_is_refused(site):
    with_files(site, **{"fills.csv": "\n".join([HEADER, *(f"n{number}{ROW}" for number in range(20_001))])})
    assert "over the limit of 20,000" in site.at(NOON, "trade", "list", ".").err


def test_omies_files_take_the_place_of_what_the_desk_booked(site):
    add(site, mw=4)
    rounds = "".join(f"2025;06;18;{quarter};20;WIND01;-10,0;\n" for quarter in range(73, 81))
    with_files(site, **{"pibcic_AGENT_2025061820.1": f"PIBCIC;\n{rounds}*\n"})
    assert held_mw(site) == 20

    titles = "Fecha;Contrato;Agente compra;Unidad compra;Zona compra;Agente venta;Unidad venta;Zona venta;"
    titles += "Precio;Cantidad;Momento casación;"
    trade = "18/06/2025;20250618 18:00-20250618 20:00;AGENT;WIND01;10YES;;;;1.000,50;10,0;18/06/2025 11:30:00;"
    others = trade.replace("WIND01", "RIVAL1")
    with_files(site, **{"trades_20250618.1": f"OMIE - Mercado de electricidad;\n\n{titles}\n{trade}\n{others}\n;;;;\n"})
    assert held_mw(site) == 20 and total(site.statement(), "continuous_eur") == -20_010


def test_a_later_bid_starts_from_the_trade_and_a_running_total_does_not_count_it_again(site):
    site.set(intraday={"auctions": [3]})
    add(site, now=f"{DAY} 08:00")
    steps = site.bid(f"{DAY} 09:30", "intraday_3")["steps"]
    assert total(steps, "mw", side="sell", period=19) == 10 and total(steps, "mw", side="sell", period=18) == 0

    site.at(
        f"{DAY} 09:40", "receipt", ".", "--day", DAY, "--market", "intraday_3", "--revision", 1, "--status", "rejected"
    )
    totals = "".join(f"2025;06;18;{t};3;WIND01;{20 if 73 <= t <= 80 else 30};0;10;\n" for t in range(49, 97))
    Path("pibca_2025061803.1").write_text(f"PIBCA;\n{totals}*\n")
    site.set(awards={"intraday_3": file("pibca_2025061803.1")})
    (row,) = site.statement()
    assert held_mw(site) == 20 and (float(row["continuous_eur"]), float(row["sold_mwh"])) == (-3_600, 700)
    assert float(row["intraday_3_eur"]) == float(row["operator_eur"]) == float(row["other_eur"]) == 0


def test_a_trade_moves_a_batterys_level(at):
    site = Site(at, batteries=[bess(charge_efficiency=1, discharge_efficiency=1)])
    site.bid(f"{EVE} 10:40")
    add(site, unit="BESSC01")
    assert site.at(NOON, "schedule", ".", "--day", DAY, "--json").json["schedule"][-1]["stored_mwh"] == 20
    assert "trades as BESSV01 and as BESSC01" in add(site, unit="bess").err
