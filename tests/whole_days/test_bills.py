"""Bills, their closing and their corrections, through the commands."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from rvpp import api
from rvpp.desk import settle_day
from rvpp.report import pages
from rvpp.report.views.history import history_view
from rvpp.store import files
from tests.whole_days.site import DAY, EVE, NEXT, Site, file, series, wind

ANA, RIVAL = "=Ana <b>&", "Rival SA"
JULY, AUTUMN = "2025-07-05 08:00", "2025-11-20 08:00"


def meters(ana=27, rival=35, last="2025-07-01"):
    """Each is forecast at 30 MW, and reads that until the day."""
    for name, mw in (("ana", ana), ("rival", rival)):
        until = last if name == "rival" else "2025-07-01"
        series(f"{name}.csv", last=until, mw=lambda t, mw=mw: mw if str(t.date()) == DAY else 30)


@pytest.fixture
def site(at):
    """The price is 70. A surplus earns 50, and a shortfall costs 100. On the first day the portfolio is 2 MW over."""
    plants = [
        wind(name="alto", bidding_unit="ALTO", owner=ANA, actual=file("ana.csv"), cost_eur_mwh=2, technology="wind"),
        wind(name="sierra", bidding_unit="SIERRA", owner=RIVAL, actual=file("rival.csv"), technology="pv"),
    ]
    prices = {f"imbalance_{way}": file("prices.csv", way) for way in ("surplus", "shortfall")}
    site = Site(at, renewables=plants, prices=prices, owners=[{"name": ANA, "fee_eur_mwh": 1, "fee_eur_month": 100}])
    series("wind.csv", forecast=30)
    series("prices.csv", price=70, surplus=50, shortfall=100)
    meters()
    site.bid(f"{EVE} 10:40")
    site.bid(f"{DAY} 10:40", day=NEXT)
    return site


def settle(site, now=JULY):
    return {row["day"]: row["outcome"] for row in site.at(now, "settle", ".", "--json").json["days"]}


def bill(site, *more, owner=ANA, month="2025-06", now=JULY):
    result = site.at(now, "bill", ".", "--month", month, *(("--owner", owner) if owner else ()), "--json", *more)
    if result.status:
        return result.err
    for own in result.json.get("bills", [result.json]):
        assert sum(own["lines_eur"].values()) == pytest.approx(own["due_eur"], abs=1e-6)
    if owner is None:
        shares_eur = sum(result.json[key] for key in ("bills_eur", "unowned_eur", "margin_eur"))
        assert shares_eur == pytest.approx(result.json["portfolio_eur"], abs=1e-6)
    return result.json


@pytest.mark.parametrize(
    ("rule", "energy_eur", "imbalance_eur", "saved_eur", "margin_eur"),
    [("netted", 100_800, -3_600, 3_600, 0), ("alone", 100_800, -7_200, 0, 3_600), ("none", 95_760, 0, 2_160, 1_440)],
)
def test_a_bill_has_the_agreed_rule_the_fee_and_no_running_cost(
    site, rule, energy_eur, imbalance_eur, saved_eur, margin_eur
):
    settle(site)
    site.set(owners=[site.settings["owners"][0] | {"imbalance": rule}])
    own = bill(site)
    fee_eur = 24 * (27 + 30) + 100
    assert {key: eur for key, eur in own["lines_eur"].items() if eur} == {
        key: eur for key, eur in (("energy", energy_eur), ("imbalance", imbalance_eur), ("fee", -fee_eur)) if eur
    }
    assert (own["netting_saved_eur"], own["status"]) == (saved_eur, "open") and "no tax invoice" in own["notes"][-1]
    whole = bill(site, owner=None)
    assert whole["margin_eur"] == fee_eur + margin_eur
    assert whole["portfolio_eur"] == 2 * 100_800 + 48 * 50 == whole["net_eur"] + 2 * 24 * 57

    bill(site, "--out", "ana.xlsx")
    header, *rows = openpyxl.load_workbook("ana.xlsx")["Quarter-hours"].values
    sums = {key: sum(row[header.index(f"{key}_eur")] for row in rows) for key in ("energy", "imbalance", "fee")}
    assert sums == {"energy": energy_eur, "imbalance": imbalance_eur, "fee": 100 - fee_eur}


def test_a_bill_holds_nothing_of_another_owner_and_names_stay_text(site):
    hedge = {"kind": "baseload", "price_eur_mwh": 75, "mw": 10}
    site.set(contracts=[hedge | {"name": "=own", "units": ["alto"]}, hedge | {"name": "secret", "units": ["sierra"]}])
    settle(site)
    bill(site, "--close")
    meters(rival=20)
    settle(site)
    for month in ("2025-06", "2025-07"):
        own = bill(site, "--out", "ana.xlsx", month=month)
        bill(site, "--out", "ana.html", month=month)
        cells = [cell for sheet in openpyxl.load_workbook("ana.xlsx") for row in sheet for cell in row]
        page = Path("ana.html").read_text()
        text = json.dumps(own) + page + " ".join(str(cell.value) for cell in cells)
        assert not any(name in text for name in ("sierra", "SIERRA", RIVAL, "secret"))
        assert "f" not in {cell.data_type for cell in cells} and "<b>" not in page
    assert bill(site)["contracts_eur"] == {"=own": 2_400}
    assert own["corrections"] == [{"day": DAY, "cause": "Revised: meter elsewhere in the portfolio", "eur": -3_600}]
    assert "Use one of" in bill(site, owner="nobody") and "'.pdf'" in bill(site, "--out", "a.pdf")


def test_the_operators_charges_are_dated_and_can_be_overridden(site):
    site.set(charges={"enabled": True, "rates": [{"name": "ree_eur_mwh", "from": NEXT, "value": 1}]})
    settle(site)
    own = bill(site)
    assert own["charges_eur"] == {
        "omie": round(-14.36 * 50 * 0.22, 2),
        "ree": round(-720 * (0.20332 + 1), 2),
        "social_tariff": round(-0.641653 * 24 * 57, 2),
    }
    assert own["tax_eur"] == pytest.approx(0.07 * (100_800 - 3_600))
    assert "omie_eur_mw_month starts on 2026-01-01" in " ".join(own["notes"])
    assert bill(site, owner=RIVAL)["charges_eur"]["omie"] == round(-14.36 * 50 * 0.11, 2)
    assert bill(site, owner=None)["charges_eur"] < own["lines_eur"]["charges"]


def test_a_missing_meter_delays_only_what_depends_on_it(site):
    meters(last=NEXT)
    assert settle(site)[NEXT].startswith("not settled")
    own, rivals = bill(site), bill(site, owner=RIVAL)
    assert (own["status"], own["lines_eur"]["energy"], own["output_mwh"]) == ("provisional", 100_800, 24 * 57)
    assert (rivals["lines_eur"]["energy"], rivals["output_mwh"]) == (100_800, 24 * 35)
    assert "sierra" in rivals["waiting"][NEXT] and "sierra" not in json.dumps(own)
    assert bill(site, owner=None)["provisional_eur"] == 100_800
    assert f"{NEXT} is not settled" in bill(site, "--close") and not Path("store/site/bills").exists()
    assert bill(site, "--out", "rival.xlsx", owner=RIVAL)["status"] == "provisional"

    Path("rival.csv").rename("away.csv")
    site.at(JULY, "settle", ".", "--day", NEXT)
    assert bill(site)["output_mwh"] == 24 * 57
    meters()
    settle(site)
    assert bill(site, "--close")["status"] == "closed" and not list(Path("store/site/provisional").iterdir())


def test_a_month_is_closed_only_once_it_is_over_and_settled(site):
    assert f"{DAY} is not settled" in bill(site, "--close")
    settle(site, "2025-06-25 08:00")
    assert "is not over" in bill(site, "--close", now="2025-06-25 08:00")
    trade = ("--unit", "ALTO", "--side", "sell", "--from", "2025-06-27 10:00", "--to", "2025-06-27 11:00")
    site.at("2025-06-27 08:00", "trade", "add", ".", *trade, "--mw", 1, "--price", 50)
    assert "2025-06-27 is not settled" in bill(site, "--close", owner=None)


def test_a_closed_bill_never_changes_and_a_revision_is_a_correction_once(site):
    settle(site)
    closed = bill(site, "--close")
    stored = {path: path.read_bytes() for path in Path("store/site/bills").rglob("*.json")}
    meters(ana=29)
    site.set(owners=[{"name": ANA, "fee_eur_mwh": 9}], market={"imbalance_charge_eur_mwh": 3})
    assert settle(site, AUTUMN)[DAY].startswith("settled again")
    assert bill(site, "--close", now=AUTUMN) == closed and all(path.read_bytes() == raw for path, raw in stored.items())

    # 2 MW more earn the surplus price, less June's fee.
    july = bill(site, "--close", month="2025-07", now=AUTUMN)
    assert july["corrections"] == [{"day": DAY, "cause": "Revised: meter of alto", "eur": 48 * (50 - 1)}]
    assert july["due_eur"] == july["lines_eur"]["corrections"] == 2_352
    assert bill(site, month="2025-08", now=AUTUMN)["corrections"] == []
    assert [bill(site, owner=None, month=month, now=AUTUMN)["carried_eur"] for month in ("2025-06", "2025-07")] == [
        -2_352,
        2_352,
    ]

    series("prices.csv", price=lambda t: 71 if str(t.date()) == NEXT else 70, surplus=50, shortfall=100)
    settle(site, AUTUMN)
    assert bill(site, month="2025-08", now=AUTUMN)["corrections"] == [
        {"day": NEXT, "cause": "Revised: price of day_ahead", "eur": 720}
    ]
    assert bill(site, month="2025-09", now=AUTUMN)["corrections"] == []
    assert api.bill(".", "2025-07", ANA)["due_eur"] == 2_352


def test_an_owner_who_has_left_still_gets_a_correction(site):
    settle(site)
    bill(site, "--close", owner=None)
    site.set(renewables=site.settings["renewables"][1:], owners=[])
    settle(site, AUTUMN)
    meters(ana=29)
    settle(site, AUTUMN)
    july = bill(site, owner=None, month="2025-07", now=AUTUMN)
    assert {own["owner"]: own["due_eur"] for own in july["bills"]} == {ANA: 2_352, RIVAL: 0}


def test_an_old_day_is_worked_out_only_if_its_inputs_change_and_keeps_what_is_archived(site, monkeypatch):
    settle(site)
    assert set(settle(site, AUTUMN).values()) == {"unchanged at 101,904 EUR", "unchanged at 99,360 EUR"}
    with monkeypatch.context() as patch:
        patch.setattr(settle_day.DayToSettle, "report", lambda self: pytest.fail("An unchanged day was worked out."))
        assert settle(site, "2025-11-21 08:00") == {}

    series("rival.csv", first="2025-06-25", mw=30)
    assert all(outcome.startswith("unchanged") for outcome in settle(site, AUTUMN).values())
    series("ana.csv", mw=30)
    assert settle(site, AUTUMN) == {DAY: "settled again at 105,360 EUR"}
    Path("store/site/digests.json").write_text("{")
    assert len(settle(site, AUTUMN)) == 2


def test_closing_that_is_killed_leaves_whole_bills_and_goes_on(site, monkeypatch):
    settle(site)
    rename, renamed = files.rename, []

    def dying(source, target):
        if renamed:
            raise KeyboardInterrupt
        renamed.append(rename(source, target))

    with monkeypatch.context() as patch:
        patch.setattr(files, "rename", dying)
        assert site.at(JULY, "bill", ".", "--month", "2025-06", "--close").status
    before = bill(site, owner=None)
    assert [own["status"] for own in before["bills"]] == ["closed", "open"]
    after = bill(site, "--close", owner=None)
    assert [own["status"] for own in after["bills"]] == ["closed", "closed"] and after["bills_eur"] == before[
        "bills_eur"
    ]

    next(Path("store/site/bills").rglob("*.json")).write_text("{")
    assert "A closed bill cannot be read" in bill(site, "--close", owner=None)


def test_history_shows_the_sum_and_offers_the_closing_to_an_editor(site):
    site.set(renewables=[site.settings["renewables"][0], site.settings["renewables"][1] | {"owner": None}])
    settle(site)
    now = datetime.fromisoformat(f"{JULY}+02:00")
    view = history_view(api.load("."), now)
    editors, readers = (pages.history(pages.Site("/rvpp", now, editable), view) for editable in ({"site"}, ()))
    assert "204,000.00" in readers and "<b>" not in readers
    assert "Close the month" in editors and "Close the month" not in readers


def test_an_owner_that_is_named_after_the_settlement_is_billed_alike(site):
    owned = site.settings["renewables"]
    site.set(renewables=[plant | {"owner": None} for plant in owned], owners=[])
    site.bid("2025-06-19 10:40", day="2025-06-20")
    series("ana.csv", mw=lambda t: 27 if t.day == 20 and t.month == 6 else 30)
    series("rival.csv", mw=lambda t: 35 if t.day == 20 and t.month == 6 else 30)
    settle(site)
    site.set(renewables=owned, owners=[{"name": ANA, "imbalance": "alone"}])
    assert bill(site)["lines_eur"]["imbalance"] == -7_200
