"""Why a day earned what it did.

The day is first played as its day-ahead bid expected it. Then one kind of fact at a time is replaced by what happened,
and the account is settled again. Each cause is the change that its step made, so the order matters: see `CAUSES`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from rvpp.account.day import Account
from rvpp.account.facts import Fact, Facts, FactType, Provenance
from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.account.money import settle
from rvpp.arrays import Array
from rvpp.desk.books import under_these_units
from rvpp.desk.forecast_errors import unhindered_mw
from rvpp.desk.settled import Settled, SettledDetail, detail_of, last_settlements
from rvpp.desk.standing_bids import portfolio_as_bid
from rvpp.errors import BadInput
from rvpp.forecast.bounds import Bounds
from rvpp.forecast.imbalance import expected_prices
from rvpp.market.auctions import FIRST, Market
from rvpp.market.bid import Bid
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.store.runs import Store
from rvpp.values import Frozen

CAUSES = {
    "prices": "Prices",
    "notices": "Notices",
    "forecasts": "Forecasts",
    "later_bids": "Later bids",
    "operators": "The operators",
    "rest": "The rest",
}
"""In the order of the steps. Notices come before forecasts, so that an outage is not taken for a forecast's error."""


class NotSettled(BadInput):
    """The day has no settled day-ahead bid."""


class Explanation(Frozen):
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
    store = Store(portfolio.address("store"))
    settlements, damaged = last_settlements(store, day, day)
    if damaged:
        raise BadInput(damaged[0].error)
    if day not in settlements:
        raise NotSettled(f"{day} is not settled. `rvpp settle --day {day}` settles it, or says what is missing.")
    return explanation_of(store, settlements[day])


def explanation_of(store: Store, settled: Settled) -> Explanation:
    runs = {market: f"{settled.day}/{run}" for market, run in settled.runs.items()}
    if FIRST not in runs or (outcome := (record := store.record(runs[FIRST])).outcome) is None:
        raise NotSettled(
            f"{settled.day} has no day-ahead bid, so nothing was expected of it. Its statement has its money."
        )
    day = _ExplainedDay(
        portfolio_as_bid(store, [run for market, run in runs.items() if market.auction.product.trades_energy]),
        store.load(runs[FIRST], "bounds", Bounds),
        {market: store.load(run, "bid", Bid).replace(market=market) for market, run in runs.items()},
        detail_of(store, settled),
    )
    expected_eur, net_eur = round(outcome.expected_eur, 2), round(settled.money.net_eur, 2)
    causes_eur = {cause: round(eur, 2) + 0.0 for cause, eur in day.causes_eur().items()}
    causes_eur["rest"] = round(net_eur - expected_eur - sum(causes_eur.values()), 2) + 0.0
    return Explanation(
        portfolio=record.portfolio,
        day=settled.day,
        simulated=settled.simulated,
        live=settled.live,
        expected_eur=expected_eur,
        worst_case_eur=round(outcome.worst_case_eur, 2),
        net_eur=net_eur,
        causes_eur=causes_eur,
        notes=settled.assumed,
    )


@dataclass(frozen=True)
class _ExplainedDay:
    portfolio: Portfolio
    bounds: Bounds
    bids: Mapping[Market, Bid]
    detail: SettledDetail

    def causes_eur(self) -> dict[str, float]:
        account = self._as_expected()
        before_eur, found = settle(account).money.net_eur, {}
        steps = (self._real_prices, self._real_notices, self._real_output, self._later_bids, self._operators_word)
        for cause, step in zip(CAUSES, steps, strict=False):
            account = step(account)
            money = settle(account).money
            if account.booked:  # The prices of activation are not kept, but what it earned is.
                money = money.replace(activation_eur=self.detail.settlement.money.activation_eur)
            found[cause], before_eur = money.net_eur - before_eur, money.net_eur
        return found

    def _as_expected(self) -> Account:
        """With the reserve that the bid planned. A plan's expected profit takes any surplus at the day-ahead price."""
        portfolio, bounds, bid = self.portfolio, self.bounds, self.bids[FIRST]
        medians = {name: band.median for name, band in bounds.plain.items()}
        prices = {name: medians.pop(name, 0 * bounds.series[FIRST].median) for name in PRICE_SERIES}
        imbalance = [prices[FIRST]] * 2
        if portfolio.bidding.draws_a_curve:
            expected = expected_prices(bounds, portfolio.market.settlement, prices[FIRST])
            imbalance = [expected.over_eur_mwh, expected.short_eur_mwh]
        facts = Facts(
            day=bounds.day,
            now=DeliveryDay(bounds.day).end,
            notices=[notice for notice in bounds.notices if not notice.is_derived],
            opening=bounds.opening,
            imbalance_is_real=True,
        )
        facts = facts.also(bounds.as_facts(facts.now))
        facts = _told(facts, "price", prices | dict(zip(IMBALANCE_SERIES, imbalance, strict=True)))
        facts = _told(facts, "contract", bounds.contracts)
        # A reading would win over a demand's notices, so it is left to follow its forecast and them.
        of_demands = {name for demand in portfolio.demands for name in demand.forecast_sources}
        had_mw = {name: mw for name, mw in medians.items() if name not in of_demands}
        facts = _told(facts, "actual", had_mw, simulated=had_mw)
        facts = facts.with_bids([bid, *([bid.replace(market=Market.RESERVE)] if bid.reserve else [])])
        return _account(portfolio.replace(market=portfolio.market.replace(settlement="dual")), facts)

    def _real_prices(self, account: Account) -> Account:
        actuals = self.detail.actuals
        imbalance = {name: price for name in IMBALANCE_SERIES if (price := getattr(actuals, name)) is not None}
        prices = actuals.prices | imbalance | (actuals.later.prices if actuals.later else {})
        return _account(
            self.portfolio, _told(account.facts, "price", prices).replace(imbalance_is_real=bool(imbalance))
        )

    def _real_notices(self, account: Account) -> Account:
        return _account(self.portfolio, account.facts.replace(notices=self.detail.actuals.notices))

    def _real_output(self, account: Account) -> Account:
        """A meter stands in for a missing `actual`, but not where the unit was held back."""
        had_mw, by_meter_mw = (
            dict(self.detail.actuals.units_mw),
            unhindered_mw(self.portfolio, self.bounds, self.detail),
        )
        unscaled: list[str] = []
        for unit in self.portfolio.forecast_units:
            series = account.dispatch.units[unit.name].series
            if series not in had_mw or (unit.actual and unit.actual[0].source == "simulated"):
                unscaled += unit.forecast_sources
            if series not in had_mw:
                read_mw = by_meter_mw[unit.name]
                had_mw[series] = np.where(np.isnan(read_mw), account.facts.newest("actual", series), read_mw)
        return _account(self.portfolio, _told(account.facts, "actual", had_mw, simulated=unscaled))

    def _later_bids(self, account: Account) -> Account:
        return _account(self.portfolio, account.facts.with_bids(self.bids.values()))

    def _operators_word(self, account: Account) -> Account:
        return replace(account, booked=self.detail.settlement.position)


def _account(portfolio: Portfolio, facts: Facts) -> Account:
    return Account.of(portfolio, under_these_units(portfolio, facts))


def _told(facts: Facts, topic: FactType, values: Mapping[str, Array], simulated: Iterable[str] = ()) -> Facts:
    """In place of all that was known on that topic. A simulated series knows of no outage, so notices scale it."""
    words: dict[str, Provenance] = dict.fromkeys(simulated, "simulation")
    return facts.without(topic).also(
        Fact(topic=topic, subject=name, values=one, known_at=facts.now, word=words.get(name, "own"))
        for name, one in values.items()
    )
