"""Why a day earned what it did.

The day is first played as its day-ahead bid expected it. Then one kind of fact at a time is replaced by what happened,
and the account is settled again. Each cause is the change that its step made, so the order matters: see `CAUSES`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import AWARDS, Facts, FactType
from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.account.settlement import Settlement, settle
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.errors import unhindered_mw, whole_measurements_mw
from rvpp.forecast.imbalance import expected_prices
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.store.runs import Store
from rvpp.store.settled import Settled
from rvpp.store.settlements import last_settlements, settlement_of
from rvpp.values import Frozen

CAUSES = {
    "prices": "Prices",
    "notices": "Notices",
    "forecasts": "Forecasts",
    "later_bids": "Later bids",
    "trades": "Booked trades",
    "operators": "The operators",
    "contracts": "Changed contracts",
    "rest": "The rest",
}
"""In the order of the steps. Notices come before forecasts, so that an outage is not taken for a forecast's error."""
_OPERATORS_WORD: tuple[FactType, ...] = (*AWARDS, "cancelled", "annulled", "contract", "activation")


class NotSettled(BadInput):
    """The day has no settled day-ahead bid."""


class Explanation(Frozen):
    """The way from what a day was expected to earn to what it did."""

    portfolio: str
    day: date
    simulated: bool
    live: bool
    expected_eur: float
    worst_case_eur: float
    """Within the budgets."""
    net_eur: float
    causes_eur: dict[str, float]
    """They add up to `net_eur` less `expected_eur`."""
    notes: tuple[str, ...]


def explain(portfolio: Portfolio, day: date) -> Explanation:
    """Returns the explanation of a day's last settlement."""
    store = Store(portfolio.address("store"))
    settlements, damaged = last_settlements(store, day, day)
    if damaged:
        raise BadInput(damaged[0].error)
    if day not in settlements:
        raise NotSettled(f"{day} is not settled. `rvpp settle --day {day}` settles it, or says what is missing.")
    return explanation_of(store, settlements[day])


def explanation_of(store: Store, settled: Settled) -> Explanation:
    """Returns the explanation of one settlement."""
    runs = {market: f"{settled.day}/{run}" for market, run in settled.runs.items()}
    record = store.record(runs[FIRST]) if FIRST in runs else None
    if record is None or record.outcome is None:
        raise NotSettled(
            f"{settled.day} has no day-ahead bid, so nothing was expected of it. Its statement has its money."
        )
    day = _ExplainedDay(
        portfolio=store.portfolio_as_bid(settled.trading_runs),
        bounds=store.load(runs[FIRST], "bounds", Bounds),
        bids={market: store.load(run, "bid", Bid).replace(market=market) for market, run in runs.items()},
        settlement=settlement_of(store, settled),
    )
    expected_eur = round(record.outcome.expected_eur, 2)
    net_eur = round(settled.money.net_eur, 2)
    causes_eur = {cause: round(eur, 2) + 0.0 for cause, eur in day.causes_eur().items()}
    causes_eur["rest"] = round(net_eur - expected_eur - sum(causes_eur.values()), 2) + 0.0
    return Explanation(
        portfolio=record.portfolio,
        day=settled.day,
        simulated=settled.simulated,
        live=settled.live,
        expected_eur=expected_eur,
        worst_case_eur=round(record.outcome.worst_case_eur, 2),
        net_eur=net_eur,
        causes_eur=causes_eur,
        notes=settled.assumed,
    )


@dataclass(frozen=True)
class _ExplainedDay:
    """A settled day, with the forecast and the bids that it started from."""

    portfolio: Portfolio
    bounds: Bounds
    bids: Mapping[Market, Bid]
    """As they were published, whatever the operator rejected of them."""
    settlement: Settlement

    def causes_eur(self) -> dict[str, float]:
        steps = {
            "prices": self._with_real_prices,
            "notices": self._with_real_notices,
            "forecasts": self._with_real_output,
            "later_bids": self._with_later_bids,
            "trades": self._with_booked_trades,
            "operators": self._with_the_operators_word,
            "contracts": self._with_real_contracts,
        }
        facts = self._as_expected()
        if not self._real.trades:
            del steps["trades"]
        if not (facts.contracts or self._real.contracts):
            del steps["contracts"]
        # The expected facts have imbalance prices of their own, which only the dual rule goes by.
        before_eur = _net_eur(self.portfolio.replace(market=self.portfolio.market.replace(settlement="dual")), facts)
        causes_eur = {}
        for cause, step in steps.items():
            facts = step(facts)
            after_eur = _net_eur(self.portfolio, facts)
            causes_eur[cause] = after_eur - before_eur
            before_eur = after_eur
        return causes_eur

    @property
    def _real(self) -> Facts:
        return self.settlement.facts

    def _as_expected(self) -> Facts:
        """Returns the day at its medians, with the planned reserve. A plan takes any surplus at the day-ahead price."""
        bounds = self.bounds
        medians = {name: band.median for name, band in bounds.plain.items()}
        prices = {name: medians.pop(name, np.zeros(self._real.delivery.periods)) for name in PRICE_SERIES}
        prices |= dict.fromkeys(IMBALANCE_SERIES, prices[FIRST])
        if self.portfolio.bidding.draws_a_curve:
            expected = expected_prices(bounds, self.portfolio.market.settlement, prices[FIRST])
            prices |= {"imbalance_surplus": expected.over_eur_mwh, "imbalance_shortfall": expected.short_eur_mwh}
        # A reading would win over a demand's notices, so it is left to follow its forecast and them.
        of_demands = {name for demand in self.portfolio.demands for name in demand.forecast_sources}
        had_mw = {name: mw for name, mw in medians.items() if name not in of_demands}

        facts = Facts(
            day=bounds.day,
            now=self._real.now,
            series=bounds.as_facts(self._real.now),
            notices=[notice for notice in bounds.notices if not notice.is_derived],
            contracts=self.portfolio.contracts_on(bounds.day),
            opening=bounds.opening,
            imbalance_is_real=True,
        )
        facts = facts.with_values("price", prices).with_values("contract", bounds.contracts)
        facts = facts.with_values("hedge", bounds.hedges).with_values("actual", had_mw, simulated=had_mw)
        bid = self.bids[FIRST]
        return facts.with_bids([bid, bid.replace(market=Market.RESERVE)] if bid.reserve else [bid])

    def _with_real_prices(self, facts: Facts) -> Facts:
        prices = {name: self._real.newest("price", name) for name in self._real.subjects("price")}
        return facts.with_values("price", prices).replace(
            imbalance_is_real=self._real.imbalance_is_real, imbalance_charge_eur_mwh=self._real.imbalance_charge_eur_mwh
        )

    def _with_real_notices(self, facts: Facts) -> Facts:
        return facts.replace(notices=self._real.notices)

    def _with_real_output(self, facts: Facts) -> Facts:
        """Returns the facts with what each unit had. A meter stands in, but not where the unit was held back."""
        had_mw = whole_measurements_mw(self._real)
        metered_mw = unhindered_mw(self.portfolio, self.settlement)
        blind_to_outages: list[str] = []
        for unit in self.portfolio.forecast_units:
            series = unit.series(self.bids[FIRST].profiles.get(unit.name))
            if series not in had_mw or (unit.actual and unit.actual[0].source == "simulated"):
                blind_to_outages += unit.forecast_sources
            if series not in had_mw:
                mw = metered_mw[unit.name]
                had_mw[series] = np.where(np.isnan(mw), facts.newest("actual", series), mw)
        return facts.with_values("actual", had_mw, simulated=blind_to_outages)

    def _with_later_bids(self, facts: Facts) -> Facts:
        return facts.with_bids(self.bids.values())

    def _with_booked_trades(self, facts: Facts) -> Facts:
        return facts.replace(trades=self._real.trades)

    def _with_the_operators_word(self, facts: Facts) -> Facts:
        told = [fact for fact in self._real.series if fact.topic in _OPERATORS_WORD]
        return facts.without("contract").also(told).replace(published=self._real.published)

    def _with_real_contracts(self, facts: Facts) -> Facts:
        hedged_mw = {name: self._real.newest("hedge", name) for name in self._real.subjects("hedge")}
        return facts.with_values("hedge", hedged_mw).replace(contracts=self._real.contracts)


def _net_eur(portfolio: Portfolio, facts: Facts) -> float:
    return float(settle(Account.of(portfolio, facts)).ledger.eur().sum())
