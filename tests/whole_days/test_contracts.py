"""Each kind of price contract, from the bid to the statement. docs/money.md has the same numbers."""

from pathlib import Path

import pytest

from rvpp import api
from tests.whole_days.site import DAY, EVE, NEXT, Site, file, series, total, wind

LATER = "2025-06-30 08:00"


def price(t):
    return -20 if t.hour in (12, 13, 14, 15) else 60


def contract(kind, **keys):
    return {"name": "deal", "kind": kind, "units": ["wind"], "price_eur_mwh": 45, **keys}


def farm(at, *contracts, plant=(), given_mw=10, **settings):
    """It is forecast at 10 MW. The price is 60, but −20 for four hours."""
    site = Site(at, renewables=[wind(**dict(plant))], contracts=list(contracts), **settings)
    series("wind.csv", forecast=10, actual=lambda t: given_mw if str(t.date()) >= DAY else 10, four=4)
    series("prices.csv", price=price)
    return site


def assert_only_prices_surprised(at, bid):
    """The expected profit is what the account settles at the forecast prices, which are a little off."""
    causes_eur = at(LATER, "explain", ".", "--day", DAY, "--json").json["causes_eur"]
    assert abs(causes_eur.pop("prices")) < 300 and all(abs(eur) < 0.02 for eur in causes_eur.values())
    assert bid["profit_p50_eur"] == pytest.approx(bid["expected_eur"], rel=0.01)


@pytest.mark.parametrize("steps", ["plan", "balanced"])
@pytest.mark.parametrize(
    ("terms", "lowest_eur_mwh", "market_eur", "contracts_eur"),
    [
        (contract("as_produced", share=0.5), -45, 11_200, -200),
        (contract("as_produced"), -100, 11_200, -400),
        (contract("as_produced", min_price_eur_mwh=0), 0, 12_000, -3_000),
        (contract("baseload", mw=4), 0, 12_000, -160),
        (contract("baseload", mw=file("wind.csv", "four")), 0, 12_000, -160),
        (contract("reer", market_share=0.25), 0, 12_000, -2_250),
        (contract("as_produced", to=EVE), 0, 12_000, 0),
    ],
)
def test_a_contract_moves_the_bid_and_settles_as_expected(at, steps, terms, lowest_eur_mwh, market_eur, contracts_eur):
    site = farm(at, terms, bidding={"model": "profit", "steps": steps})
    bid = site.bid(f"{EVE} 10:40")
    assert min(float(step["price_eur_mwh"]) for step in bid["steps"]) == lowest_eur_mwh and not bid["fallback"]
    (row,) = site.statement()
    assert [float(row[key]) for key in ("day_ahead_eur", "contracts_eur")] == [market_eur, contracts_eur]
    net_eur = market_eur + contracts_eur
    assert float(row["net_eur"]) == net_eur
    assert_only_prices_surprised(at, bid)
    assert at(LATER, "replay", ".", "--day", DAY).status == 0


def test_a_physical_contract_pays_for_the_bilateral(at):
    site = farm(at, contract("physical"), plant={"bilateral": file("wind.csv", "four")})
    series("prices.csv", price=50)
    bid = site.bid(f"{EVE} 10:40")
    (row,) = site.statement()
    assert [float(row[key]) for key in ("day_ahead_eur", "contracts_eur")] == [7_200, 4_320]
    assert_only_prices_surprised(at, bid)


def test_a_ppa_goes_by_the_meter_and_reer_by_the_trades(at):
    site = farm(at, contract("as_produced", min_price_eur_mwh=0), given_mw=8)
    site.bid(f"{EVE} 10:40")
    assert total(site.statement(), "contracts_eur") == 20 * 8 * -15
    site.set(contracts=[contract("reer")])
    assert total(site.statement(), "contracts_eur") == 20 * 10 * -15

    trade = ("--unit", "WIND01", "--side", "buy", "--from", f"{DAY} 20:00", "--to", f"{DAY} 21:00", "--mw", 2)
    assert at(f"{DAY} 18:00", "trade", "add", ".", *trade, "--price", 90).status == 0
    (row,) = site.statement()
    assert sum(float(row[f"{key}_eur"]) for key in ("day_ahead", "continuous", "contracts")) == 198 * 45


def test_a_contract_that_is_told_late_moves_money_and_no_dispatch_and_one_that_is_deleted_stays(at):
    site = farm(at)
    site.bid(f"{EVE} 10:40")
    site.set(contracts=[contract("as_produced")])
    site.bid(f"{DAY} 10:40", day=NEXT)
    late, in_time = site.statement(DAY, NEXT)
    assert [float(row["produced_mwh"]) for row in (late, in_time)] == [200, 240]
    assert at(LATER, "explain", ".", "--day", DAY, "--json").json["causes_eur"]["contracts"] == -3_000
    for contracts in ([], [contract("as_produced", name="renamed")]):
        site.set(contracts=contracts)
        assert total(site.statement(NEXT), "contracts_eur") == -400


def test_plants_of_one_bidding_unit_keep_their_own_stop_prices(at):
    site = farm(at, contract("as_produced"))
    site.set(renewables=[wind(), wind(name="merchant")])
    series("wind.csv", forecast=10, actual=10)
    site.bid(f"{EVE} 10:40")
    rows = site.statement()
    assert [(float(row["sold_mwh"]), float(row["imbalance_mwh"])) for row in rows] == [(240, 0), (200, 0)]


def test_a_hedge_without_its_mw_stops_no_bid_and_holds_up_the_settlement(at):
    site = farm(at, contract("baseload", mw=file("hedge.csv")))
    bid = at(f"{EVE} 10:40", "bid", ".", "--day", DAY, "--publish", "--json").json
    assert any("hedge:deal" in warning for warning in bid["warnings"])
    series("hedge.csv", last=DAY, mw=4)
    assert "missing hedge:deal" in at(LATER, "settle", ".", "--day", DAY).out
    series("hedge.csv", mw=4)
    assert total(site.statement(), "contracts_eur") == -160


def test_the_bid_says_what_its_lowest_price_costs(at):
    bid = farm(at, contract("as_produced"), plant={"max_mw": 20}).bid(f"{EVE} 10:40")
    assert bid["collateral_eur"] == 24_000
    assert "OMIE asks 48,000 EUR of collateral a day" in " ".join(bid["assumptions"])
    farm(at, plant={"max_mw": 20, "cost_eur_mwh": -500})
    assert "240,000 EUR" in at(f"{EVE} 10:40", "check", ".").err


@pytest.mark.parametrize("terms", [contract("as_produced", share=0.5), contract("baseload", mw=4)])
def test_a_backtest_counts_contracts_and_so_does_perfect_foresight(at, terms):
    farm(at, terms)
    table = api.backtest(".", DAY, DAY, "deterministic")
    assert table.loc["deterministic", "contracts_eur"] == pytest.approx(-200 if "share" in terms else -160)
    assert table.loc["perfect", "net_eur"] == pytest.approx(table.loc["deterministic", "net_eur"])


def test_the_imbalance_charge_is_paid_each_way_and_narrows_the_lean(at):
    for given_mw in (8, 12):
        site = farm(at, given_mw=given_mw, market={"imbalance_charge_eur_mwh": 0})
        site.bid(f"{EVE} 10:40")
        before_eur = total(site.statement(), "net_eur")
        site.set(market={"imbalance_charge_eur_mwh": 3})
        assert total(site.statement(), "net_eur") == before_eur - 3 * 2 * 20

    def lean_mwh(charge):
        prices = {f"imbalance_{way}": file("imbalance.csv", way) for way in ("surplus", "shortfall")}
        bidding = {"model": "deterministic", "steps": "curve"}
        Site(at, renewables=[wind()], prices=prices, bidding=bidding, market={"imbalance_charge_eur_mwh": charge})
        series("imbalance.csv", surplus=40, shortfall=75)
        steps = api.bid(".", DAY).steps
        return steps[steps.price_eur_mwh <= 70].mw.sum()

    assert lean_mwh(0) > lean_mwh(20) + 1


def test_recore_leaves_out_long_runs_of_negative_prices(at):
    def prices(t):
        hours = {DAY: (*range(2, 7), *range(8, 14), 21, 22, 23), NEXT: (0, 1, 2)}.get(str(t.date()), ())
        return -1 if t.hour in hours else 0 if t.hour == 7 else 60

    recore = {"name": "support", "kind": "recore", "units": ["wind"], "min_hours": 10, "threshold_hours": 5}
    site = farm(at, recore | {"from": DAY}, plant={"max_mw": 20, "curtailable": False})
    series("prices.csv", price=prices)
    site.bid(f"{EVE} 10:40")
    assert total(site.statement(), "contracts_eur") == 0
    counted = at("2025-06-20 08:00", "recore", ".", "--json").json
    (plant,) = counted["plants"]
    # Five hours and one at zero are no run. Six are, and so are three before midnight and three after.
    assert (plant["left_out_mwh"], plant["hours"], plant["support_share"]) == (90, 7.5, 0.5)
    assert counted["uncounted_days"] == [NEXT] and api.recore(".", 2025)["plants"][0] == plant

    cut = ("--unit", "WIND01", "--side", "buy", "--from", f"{DAY} 16:00", "--to", f"{DAY} 18:00", "--mw", 5)
    at(f"{DAY} 15:00", "trade", "add", ".", *cut, "--price", 60, "--market", "restriction")
    site.statement()
    assert api.recore(".", 2025)["plants"][0]["restricted_mwh"] == 10
    Path("portfolio.toml").write_text(Path("portfolio.toml").read_text().replace("contracts", "# contracts"))
    assert "no contract with kind" in at(LATER, "recore", ".").err
