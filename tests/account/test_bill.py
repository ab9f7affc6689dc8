"""Bills add up for any day, contracts, rules and revisions. The oracle works from the postings alone."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from rvpp.account.day import Account
from rvpp.account.revised import changes
from rvpp.account.settlement import settle
from rvpp.desk.bills import close_month, desk_month
from rvpp.market.calendar import ONE_DAY, end_of_month
from rvpp.portfolio.contracts import Contract
from rvpp.store import settlements
from rvpp.store.runs import Store
from rvpp.store.settled import NO_RUN, Settled
from tests.account.days import fact
from tests.account.test_properties import DELIVERY, Day
from tests.support import DAY

JUNE = DAY.replace(day=1)


def some_desk(seed, folder):
    day = Day(seed, folder)
    rng, one_of = day.rng, day.one_of
    owners = [
        {"name": name, "fee_eur_mwh": rng.uniform(0, 2), "fee_eur_month": 99.99, "imbalance": rule}
        for name in ("Ana", "Eva")
        for rule in [one_of("netted", "alone", "none")]
    ]
    settings = day.settings.with_units(lambda unit: unit.replace(owner=one_of("Ana", "Eva", "Ana", None)))
    settings = settings.replace(owners=owners, charges={"enabled": one_of(True, False)})
    terms = [
        {"kind": "as_produced", "units": ["wind", "pv"], "share": rng.random(), "min_price_eur_mwh": one_of(None, 20)},
        {"kind": "baseload", "units": ["wind", "load"], "mw": rng.uniform(-5, 9)},
        {"kind": "physical", "units": ["pv", "load"]},
        {"kind": "reer", "units": [settings.batteries[0].name], "market_share": 0.25},
    ]
    contracts = [Contract(name=own["kind"], price_eur_mwh=rng.uniform(20, 70), **own) for own in terms]
    facts = day.facts.replace(
        now=DELIVERY.end + ONE_DAY,
        contracts=[contract for contract in contracts if rng.random() < 0.7],
        imbalance_charge_eur_mwh=one_of(0, 3),
    )
    return SimpleNamespace(day=day, settings=settings, facts=facts)


def settle_and_keep(desk):
    settlement = settle(Account.of(desk.settings, desk.facts))
    summary = Settled(
        day=DAY,
        revision=0,
        run=NO_RUN,
        reserve_run=None,
        live=True,
        simulated=False,
        rule="dual",
        basis="",
        settled_at=desk.facts.now,
        yardsticks_eur={},
        tails={},
        money=settlement.money,
    )
    settlements.keep(Store(desk.settings.address("store")), desk.settings, summary, settlement)
    return settlement


def owed_eur(desk, settlement, terms):
    """Before the operators' charges."""
    units = [unit for unit in desk.settings.units if unit.owner == terms.name]
    own = [posting for posting in settlement.postings if posting.unit in {unit.name for unit in units}]
    price = desk.facts.newest("price", "day_ahead")
    eur = sum(p.eur.sum() for p in own if p.eur is not None and p.account not in ("output", "consumption", "imbalance"))
    imbalances = [posting for posting in own if posting.account == "imbalance" and posting.mwh is not None]
    mwh = sum((posting.mwh for posting in imbalances), np.zeros(24))
    spread = 0.3 * np.abs(price) + 10 + desk.facts.imbalance_charge_eur_mwh
    by_rule = {
        "netted": sum(posting.eur.sum() for posting in imbalances if posting.eur is not None),
        "alone": mwh @ price - np.abs(mwh) @ spread,
        "none": mwh @ price,
    }
    delivered_mw = settlement.delivered_mw(unit.name for unit in units)
    output_mwh = sum((delivered_mw[unit.name] * (1 if unit.produces else -1)).clip(min=0).sum() for unit in units)
    return eur + by_rule[terms.imbalance] - terms.fee_eur_mwh * output_mwh - terms.fee_eur_month


def adds_up(month):
    assert month.bills_eur + month.unowned_eur + month.margin_eur == pytest.approx(month.portfolio_eur, abs=1e-6)
    assert all(sum(bill.lines_eur.values()) == pytest.approx(bill.due_eur, abs=1e-6) for bill in month.bills)
    return month


@pytest.mark.parametrize("seed", range(25))
def test_the_bills_add_up_through_any_revisions(seed, tmp_path, set_clock):
    set_clock(datetime.fromisoformat("2025-12-01T08:00+01:00"))
    desk = some_desk(seed, tmp_path)
    settlement = settle_and_keep(desk)
    billed_eur = {}
    month = JUNE
    for _ in range(3):
        whole = adds_up(desk_month(desk.settings, month))
        if not whole.bills:
            return
        for bill in close_month(desk.settings, month, None, "test"):
            of_june_eur = bill.due_eur if month == JUNE else bill.lines_eur["corrections"]
            billed_eur[bill.owner] = billed_eur.get(bill.owner, 0) + of_june_eur

        # Whatever came in how many corrections, it is to the cent what a new desk would bill for June today.
        afresh = SimpleNamespace(facts=desk.facts, settings=desk.settings.replace(name=f"afresh-{month}"))
        settle_and_keep(afresh)
        june = adds_up(desk_month(afresh.settings, JUNE))
        assert june.net_eur == pytest.approx(settlement.money.net_eur, abs=0.0051)
        assert billed_eur == pytest.approx({bill.owner: bill.due_eur for bill in june.bills}, abs=1e-6)
        for bill in june.bills:
            expected_eur = owed_eur(desk, settlement, bill.terms.owner) + bill.lines_eur["charges"]
            assert bill.due_eur == pytest.approx(expected_eur, abs=0.15)

        topic, subject = desk.day.one_of(("meter", "wind"), ("meter", "load"), ("price", "day_ahead"))
        before = desk.facts
        desk.facts = before.also([fact(topic, subject, desk.day.some_mw(1, 30), known_at=before.now)])
        assert [(change.kind, change.subject) for change in changes(before, desk.facts)] == [(topic, subject)]
        settlement = settle_and_keep(desk)
        adds_up(desk_month(desk.settings, JUNE))
        month = end_of_month(month) + ONE_DAY
