"""What a day was settled on, as it is stored beside its settlement. Arrays run by period."""

from typing import Self

import numpy as np
from pydantic import Field

from rvpp.account.day import Account
from rvpp.account.imbalance import IMBALANCE_SERIES
from rvpp.account.results import Results, programmes_of, results_of
from rvpp.arrays import Array, Floats
from rvpp.market.auctions import AUCTIONS
from rvpp.portfolio.model import PRICE_SERIES
from rvpp.portfolio.notices import Notice
from rvpp.values import Frozen


class Actuals(Frozen):
    period_hours: float
    day_ahead: Floats
    reserve_up: Floats
    reserve_down: Floats
    imbalance_surplus: Floats | None = None
    imbalance_shortfall: Floats | None = None
    units_mw: dict[str, Floats]
    """What each plant had, and by `demand/profile` what each demand took or would have taken."""
    later: Results | None = None
    """Intraday prices and awards, where the portfolio has any use for them."""
    notices: tuple[Notice, ...] = ()
    stored_mwh: dict[str, float] = Field(default_factory=dict)
    """By unit, its level as the day began, where that was measured."""

    @property
    def periods(self) -> int:
        return len(self.day_ahead)

    @classmethod
    def of(cls, account: Account) -> Self:
        portfolio, facts = account.portfolio, account.facts
        real = {name: facts.newest("price", name) for name in IMBALANCE_SERIES if facts.about("price", name)}
        measured = {name: facts.newest("actual", name) for name in facts.subjects("actual")}
        markets = [m for m in AUCTIONS if portfolio.awards_of(m) or (m.auction.number and m in portfolio.markets)]
        later = results_of(facts, markets)
        totals = programmes_of(facts, markets).programme
        later = later.replace(
            awards={m: told for m in markets if (told := later.awards.get(m, {}) | totals.get(m, {}))}
        )
        later = later.replace(prices={name: price for name, price in later.prices.items() if name not in PRICE_SERIES})
        at_midnight = {unit: facts.newest("level", unit.name)[0] for unit in portfolio.storing_units}
        return cls(
            period_hours=facts.delivery.period_hours,
            **{name: account.results.prices[name] for name in PRICE_SERIES},
            **real,
            units_mw={name: mw for name, mw in measured.items() if not np.isnan(mw).any()},
            later=later if markets else None,
            notices=facts.notices,
            stored_mwh={unit.name: mwh for unit, mwh in at_midnight.items() if unit.min_mwh <= mwh <= unit.max_mwh},
        )

    @property
    def prices(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in PRICE_SERIES}

    def fingerprint(self) -> str:
        """Without the keys that earlier releases lacked, so that their days are not settled again for nothing."""
        empty = {key: True for key in ("later", "notices", "stored_mwh") if not getattr(self, key)}
        return self.model_dump_json(exclude={"notices": {"__all__": {"ended_at", "voided_at"}}, **empty})
