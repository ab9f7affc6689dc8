"""Invoices and REE's settlement against one settled day."""

from datetime import date
from pathlib import Path

import pytest

from rvpp import api, clock
from rvpp.errors import BadInput
from rvpp.portfolio.loading import load_portfolio
from rvpp.report import pages
from rvpp.report.reconcile import reconcile
from tests.sources.formats.test_ree_settlement import entry, reganecu
from tests.whole_days.site import DAY, EVE, Site, file, series, wind

LATER = "2025-06-30 08:00"


@pytest.fixture
def site(at):
    """Two farms each sell 30 MW at 70.01. The first is 10 MW short, which costs 110."""
    prices = {f"imbalance_{name}": file("prices.csv", name) for name in ("surplus", "shortfall")}
    sierra = wind(name="sierra", bidding_unit="WIND02", owner="Bea", actual=file("wind.csv", "forecast"))
    site = Site(at, renewables=[wind(programming_unit="UPWIND", owner="Ana"), sierra], prices=prices)
    series("wind.csv", forecast=30, actual=lambda t: 20 if str(t.date()) == DAY else 30)
    series("prices.csv", price=70.01, surplus=20, shortfall=110)
    site.bid(f"{EVE} 10:40")
    site.statement()
    return site


def compared(table, name="f", **options):
    return reconcile(load_portfolio(Path()), table.encode() if isinstance(table, str) else table, name, **options)


def gaps(result):
    return [(pair.unit, pair.column, pair.theirs) for pair in result.differences]


def is_green(result):
    return 'class="alert good"' in pages.reconciled(pages.Site(None, clock.now()), result)


def test_an_invoice(site):
    header = "day;unit;day_ahead_eur;sold_mwh\n"
    assert gaps(compared(f"{header}{DAY};wind;-;720")) == [("wind", "day_ahead_eur", 0)]
    assert gaps(compared(f"{header}{DAY};wind;;720")) == [("wind", "day_ahead_eur", None)]

    rounded_up = header + f"{DAY};wind;525,08;7,5\n" * 96
    assert is_green(compared(rounded_up))
    assert gaps(compared(rounded_up.replace("525,08", "525,09", 1))) == [("wind", "day_ahead_eur", 50_407.69)]

    Path("invoice.csv").write_text(with_a_wrong_total := rounded_up + "Total;;50.500,00;720")
    assert not is_green(compared(with_a_wrong_total))
    assert "50,500.00" in site.at(LATER, "reconcile", ".", "invoice.csv").err
    assert [total["line"] for total in api.reconcile(".", "invoice.csv")["wrong_totals"]] == [98]

    nothing = compared(rounded_up, first=date(2025, 6, 1), last=date(2025, 6, 2))
    assert not (nothing.compared or nothing.only_ours or nothing.only_theirs or is_green(nothing)) and nothing.faults

    for first in (DAY, EVE):
        site.at(LATER, "statement", ".", "--from", first, "--to", DAY, "--out", "ours.xlsx")
        assert api.reconcile(".", "ours.xlsx")["agrees"]


def test_rees_settlement(site):
    def short(unit, eur=1100):
        return [entry(f"18/06/2025;{hour}", unit, 10, eur) for hour in range(1, 25)]

    band = entry("18/06/2025;1", "UPWIND", eur=0.5, segment="BS3", signs="-1;0")
    by_unit = compared(reganecu(*short("UPWIND"), entry("18/06/2025;1", "WIND02", 0, 0), band))
    assert (by_unit.agrees, by_unit.compared, by_unit.notes) == (True, 4, [])
    assert "BS3" in pages.reconciled(pages.Site(None, clock.now()), by_unit)
    assert gaps(compared(reganecu(*short("UPWIND", 1101)))) == [("WIND01", "imbalance_eur", -26_424)]
    assert compared(reganecu(*short("UPWIND"), *short("WIND02")), owner="Ana").agrees

    of_the_party = compared(reganecu(*short("PARTY", 1101)))
    assert gaps(of_the_party) == [(None, "imbalance_eur", -26_424)] and of_the_party.notes
    with pytest.raises(BadInput, match="PARTY"):
        compared(reganecu(*short("PARTY")), owner="Ana")
    assert not compared(reganecu(band)).agrees


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("ES0999000000000001AB1F001;2025;06;18;01;1;5;0;0;R;", "MHCIL"),
        ("PDBC;\n2025;06;18;1;WIND01;30;\n*", "pdbc"),
        ("liquicom;\n2025;07;09;07;46;0;\n18/06/2025;1;2;\n*", "liquicom"),
    ],
)
def test_another_of_the_operators_files_is_named(at, text, kind):
    Site(at, renewables=[wind()])
    with pytest.raises(BadInput, match=f"operator's {kind} file"):
        compared(text)
