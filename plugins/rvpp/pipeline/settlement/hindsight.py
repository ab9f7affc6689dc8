"""What really happened on a delivery day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.arrays import Array, Mask
from rvpp.bids.position import Results
from rvpp.errors import RvppError
from rvpp.evaluate.actuals import Actuals
from rvpp.market.auctions import AUCTIONS
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline.inputs import Tokens, environment_token, read_inputs
from rvpp.pipeline.results import read_results
from rvpp.portfolio.model import PRICE_SERIES, Portfolio
from rvpp.series import History


class NotMeasured(RvppError):
    """The day cannot be settled yet. A missing value is never taken for zero."""


@dataclass(frozen=True)
class Hindsight:
    portfolio: Portfolio
    history: History

    @classmethod
    def of(cls, portfolio: Portfolio, day: date, tokens: Tokens = environment_token) -> "Hindsight":
        return cls(portfolio, read_inputs(portfolio, day, None, tokens)[0])

    def series(self) -> dict[str, Array]:
        """By the forecast's names, with NaN where unknown."""
        day = self.history.last
        found = {name: self._on_day(name) for name in PRICE_SERIES if name in self.history}
        found |= {
            plant.name: np.clip(self._on_day(f"actual:{plant.name}"), 0, plant.max_mw)
            for plant in self.portfolio.renewables
        }
        for demand in self.portfolio.demands:
            # Had the demand followed another profile, it would have missed that forecast by the same MW.
            ran = self.history.profiles_run.get(demand.name, {}).get(day, demand.profiles[0].name)
            for profile in demand.profiles:
                shift = self._on_day(f"forecast:{demand.name}/{profile.name}") - self._on_day(
                    f"forecast:{demand.name}/{ran}"
                )
                found[f"{demand.name}/{profile.name}"] = np.maximum(
                    self._on_day(f"actual:{demand.name}") + (0 if profile.name == ran else shift), 0
                )
        return found

    def is_noticed(self, unit: str) -> Mask:
        return self._on_day(f"noticed:{unit}") > 0

    def actuals(self) -> Actuals:
        """Raises NotMeasured, naming what is missing."""
        delivery, series = DeliveryDay(self.history.last), self.series()
        imbalance = {
            name: self._on_day(name) for name in ("imbalance_surplus", "imbalance_shortfall") if name in self.history
        }
        needed = {name: self._on_day(name) for name in PRICE_SERIES if name in self.history} | imbalance
        needed |= {f"actual:{unit.name}": self._on_day(f"actual:{unit.name}") for unit in self.portfolio.forecast_units}
        if missing := [f"{name} ({np.isnan(mw).sum()} periods)" for name, mw in needed.items() if np.isnan(mw).any()]:
            raise NotMeasured(f"missing {', '.join(missing)}")
        return Actuals(
            period_hours=delivery.period_hours,
            **{name: series.get(name, np.zeros(delivery.periods)) for name in PRICE_SERIES},
            **imbalance,
            units_mw={name: mw for name, mw in series.items() if name not in PRICE_SERIES and not np.isnan(mw).any()},
            later=self._later_results(),
            notices=self.history.notices,
            stored_mwh=self._stored_mwh(),
        )

    def _later_results(self) -> Results | None:
        """An award or an intraday price that has not come holds nothing up. The day is settled again when it does."""
        portfolio = self.portfolio
        markets = [m for m in AUCTIONS if portfolio.awards_of(m) or (m.auction.number and m in portfolio.markets)]
        results, _ = read_results(portfolio, self.history, markets, {})
        prices = {name: price for name, price in results.prices.items() if name not in PRICE_SERIES}
        return results.replace(prices=prices) if markets else None

    def _stored_mwh(self) -> dict[str, float]:
        at_midnight = {one: self.history.values(f"stored:{one.name}")[0] for one in self.portfolio.batteries}
        return {one.name: mwh for one, mwh in at_midnight.items() if one.min_mwh <= mwh <= one.max_mwh}

    def _on_day(self, name: str) -> Array:
        return self.history.on_day(name, self.history.last)
