"""Contracts and owners as a file states them, and the price at which they stop a plant."""

from datetime import date

import numpy as np
import pytest

from rvpp.errors import BadInput
from rvpp.portfolio.contracts import Contract, break_even_eur_mwh
from rvpp.portfolio.loading import load_portfolio
from rvpp.portfolio.model import Portfolio
from tests.support import DAY, SIMULATED, portfolio, write_portfolio


def contract(name="ppa", kind="as_produced", units=("wind",), **keys):
    return {"name": name, "kind": kind, "units": list(units), "price_eur_mwh": 50, **keys}


@pytest.mark.parametrize(
    ("contracts", "stop_eur_mwh"),
    [
        ([], 10),
        ([contract(share=0.5)], -30),
        ([contract(share=0.25), contract("other", share=0.25, price_eur_mwh=30)], -20),
        ([contract()], -100),
        ([contract(min_bid_eur_mwh=-20)], -20),
        ([contract(min_price_eur_mwh=0)], 0),
        ([contract(min_price_eur_mwh=15)], 10),
        ([contract(share=0.5, price_eur_mwh=4)], 16),
        ([contract(price_eur_mwh=4)], 4001),
        ([contract(kind="reer", market_share=0.25)], 0.01),
        ([contract(kind="baseload", mw=5)], 10),
        ([contract(to="2025-06-17")], 10),
        ([contract(**{"from": "2025-06-18", "to": "2025-06-18"}, share=0.5)], -30),
        ([contract(units=["WIND01"], share=0.5)], -30),
    ],
)
def test_the_stop_price_of_a_plant_that_costs_10(tmp_path, contracts, stop_eur_mwh):
    settings = portfolio(tmp_path, contracts=contracts)
    assert [settings.stop_price_eur_mwh(plant, DAY) for plant in settings.renewables] == [stop_eur_mwh, 5]
    assert Portfolio.model_validate_json(settings.model_dump_json()) == settings


def test_a_plant_earns_its_cost_at_every_price_from_its_break_even_and_not_just_below():
    rng = np.random.default_rng(0)
    for _ in range(300):
        cost = rng.uniform(-5, 40)
        contracts = [
            Contract(**contract(share=share, price_eur_mwh=rng.uniform(0, 70), min_price_eur_mwh=floor))
            for share in rng.dirichlet(np.ones(3))[:2]
            for floor in [rng.choice([None, 0, rng.uniform(-30, 30)])]
        ]

        def margin(price, contracts=contracts, cost=cost):
            settling = [own for own in contracts if price >= own.settles_from_eur_mwh]
            return price - cost + sum(own.share * (own.price_eur_mwh - price) for own in settling)

        even = break_even_eur_mwh(cost, contracts)
        assert margin(even - 1e-4) < 0 and all(
            margin(even + above) > -1e-6 for above in np.r_[0, rng.uniform(0, 99, 20)]
        )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"contracts": [contract(units=["wnd"])]}, "contracts['ppa']: no unit is named 'wnd'. Did you mean 'wind'"),
        ({"owners": [{"name": "Ana", "units": ["sol"]}]}, "owners['Ana']: no unit is named 'sol'"),
        ({"contracts": [contract(share=0.6), contract("b", share=0.5)]}, "'ppa' and 'b' cover 110% of 'wind'"),
        ({"contracts": [contract(to="2026-01-01"), contract("b", **{"from": "2026-01-01"})]}, "from 2026-01-01"),
        ({"contracts": [contract(share=1.2)]}, "contracts['ppa'].share"),
        ({"contracts": [contract(share=0.1), contract(share=0.1)]}, "two contracts are named 'ppa'"),
        ({"contracts": [contract(units=["load"])]}, "'load' has no output"),
        ({"contracts": [contract(kind="physical")]}, "'wind' has no `bilateral`"),
        ({"contracts": [contract(kind="baseload")]}, "the key mw is missing"),
        ({"contracts": [contract(price_eur_mwh=None)]}, "the key price_eur_mwh is missing"),
        ({"contracts": [contract(mw=3)]}, "'as_produced' takes no mw"),
        ({"contracts": [contract(**{"from": "2026-02-01", "to": "2026-01-01"})]}, "is after to"),
        ({"contracts": [contract(to=2026)]}, "must be a date"),
        ({"contracts": [contract(frm="2026-01-01")]}, "Did you mean 'from'"),
        ({"contracts": [contract(kind="reer")], "wind": {"bilateral": SIMULATED}}, "a REER plant may not have"),
        ({"contracts": [contract(kind="reer")], "pv": {"bidding_unit": "WIND01"}}, "shares WIND01 with 'pv'"),
        ({"owners": [{"name": "Ana", "units": ["wind"]}], "wind": {"owner": "Eva"}}, "'wind' belongs to 'Eva'"),
    ],
)
def test_a_mistake_is_refused_by_name(tmp_path, keys, words):
    with pytest.raises(BadInput) as refusal:
        portfolio(tmp_path, **keys)
    assert words in str(refusal.value)


def test_one_contract_may_follow_another_and_a_reer_plant_does_not_lean(tmp_path):
    following = [contract(to="2025-12-31"), contract("b", "reer", **{"from": "2026-01-01"})]
    assert [plant.max_lean for plant in portfolio(tmp_path, contracts=following).renewables] == [0, 1]


@pytest.mark.parametrize(("encoding", "mark", "separator"), [("utf-8-sig", ".", ","), ("cp1252", ",", ";")])
def test_tables_give_what_blocks_give(tmp_path, encoding, mark, separator):
    tables = {
        "contracts.csv": [
            ["name", "kind", "units", "price_eur_mwh", "share", "from", "to", "mw", "mw_path"],
            ["ppa", "as_produced", "wind | pv", f"45{mark}5", f"0{mark}8", "31/01/2025", "", "", ""],
            ["swap", "baseload", "wind", "50", "", "", "31/12/2025", "4", ""],
            ["shape", "baseload", "pv", "50", "", "", "", "", "shape.csv"],
        ],
        "owners.csv": [
            ["Name", "units", "fee_eur_mwh", "imbalance"],
            ["Peña", "wind", f"0{mark}5", "alone"],
            ["'=Ana", "SOLAR01", "", ""],
        ],
    }
    for name, rows in tables.items():
        (tmp_path / name).write_text("\r\n".join(map(separator.join, rows)), encoding=encoding)
    keys = {"contract_tables": [{"path": "contracts.csv"}], "owner_tables": [{"path": "owners.csv"}]}
    read = portfolio(tmp_path, **keys)
    typed = portfolio(
        tmp_path,
        contracts=[
            contract(units=["wind", "pv"], price_eur_mwh=45.5, share=0.8, **{"from": date(2025, 1, 31)}),
            contract("swap", "baseload", mw=4, to="2025-12-31"),
            contract("shape", "baseload", ["pv"], mw={"source": "file", "path": "shape.csv"}),
        ],
        owners=[
            {"name": "Peña", "units": ["wind"], "fee_eur_mwh": 0.5, "imbalance": "alone"},
            {"name": "=Ana", "units": ["SOLAR01"]},
        ],
    )
    assert read == typed and [unit.owner for unit in read.units] == ["Peña", "=Ana", None]

    (tmp_path / "owners.csv").write_text("name,fee\nAna,1\n")
    with pytest.raises(BadInput, match="the column 'fee' is no key of an owner"):
        load_portfolio(write_portfolio(tmp_path, **keys))
