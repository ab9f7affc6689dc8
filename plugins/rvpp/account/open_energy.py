"""Groups the open position by the auction that can still trade it. Like imbalance, it is netted over the portfolio."""

from datetime import datetime

import numpy as np

from rvpp.account.day import Account
from rvpp.account.imbalance import imbalance_prices
from rvpp.arrays import Array, Mask
from rvpp.market.auctions import FIRST, Market
from rvpp.values import Frozen


class OpenEnergy(Frozen):
    next_auction: Market | None
    """None for what no auction can trade any more."""
    gate: datetime | None
    short_mwh: float
    long_mwh: float
    value_eur: float | None
    """Long less short, at the day-ahead price. Like the next, it is not known while there is no price or forecast."""
    cost_eur: float | None
    """How much less it earns as an imbalance than at that price."""


def total_open_mw(account: Account) -> Array:
    """Returns the open MW of each period, over the bidding units that are known. It is NaN where none is."""
    by_bidding_unit = np.array(list(account.open_mw().values()))
    return np.where(np.isnan(by_bidding_unit).all(axis=0), np.nan, np.nansum(by_bidding_unit, axis=0))


def open_energy(account: Account) -> list[OpenEnergy]:
    """Returns the open energy in the order of the day, so what is beyond trading comes first."""
    facts = account.facts
    auctions = account.next_auctions()
    open_mwh = np.nan_to_num(total_open_mw(account)) * facts.delivery.period_hours
    price = account.results.prices[FIRST]
    is_priced = not np.isnan(np.fmax(facts.newest("price", FIRST), facts.newest("forecast", FIRST))).any()
    imbalance = imbalance_prices(account.portfolio.market.settlement, facts, price)
    cost_eur = open_mwh * (price - np.where(open_mwh < 0, imbalance.short_eur_mwh, imbalance.over_eur_mwh))

    def group(auction: Market | None, periods: Mask) -> OpenEnergy:
        return OpenEnergy(
            next_auction=auction,
            gate=account.portfolio.schedule.gate(account.day, auction) if auction else None,
            short_mwh=round(-open_mwh[periods].clip(max=0).sum(), 3) + 0.0,
            long_mwh=round(open_mwh[periods].clip(min=0).sum(), 3),
            value_eur=round((open_mwh * price)[periods].sum(), 2) + 0.0 if is_priced else None,
            cost_eur=round(cost_eur[periods].sum(), 2) + 0.0 if is_priced else None,
        )

    return [
        group(auction, np.array([upcoming is auction for upcoming in auctions])) for auction in dict.fromkeys(auctions)
    ]
