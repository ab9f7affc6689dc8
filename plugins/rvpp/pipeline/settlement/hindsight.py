"""What really happened on a delivery day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp.arrays import Array
from rvpp.errors import RvppError
from rvpp.evaluate.actuals import Actuals
from rvpp.market.calendar import DeliveryDay
from rvpp.pipeline.inputs import Tokens, environment_token, read_inputs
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

    def actuals(self) -> Actuals:
        """Raises NotMeasured, naming what is missing."""
        delivery, series = DeliveryDay(self.history.last), self.series()
        imbalance = {
            name: self._on_day(name) for name in ("imbalance_surplus", "imbalance_shortfall") if name in self.history
        }
        needed = {name: self._on_day(name) for name in PRICE_SERIES if name in self.history} | imbalance
        needed |= {f"actual:{unit.name}": self._on_day(f"actual:{unit.name}") for unit in self.portfolio.units}
        if missing := [f"{name} ({np.isnan(mw).sum()} periods)" for name, mw in needed.items() if np.isnan(mw).any()]:
            raise NotMeasured(f"missing {', '.join(missing)}")
        return Actuals(
            period_hours=delivery.period_hours,
            **{name: series.get(name, np.zeros(delivery.periods)) for name in PRICE_SERIES},
            **imbalance,
            units_mw={name: mw for name, mw in series.items() if name not in PRICE_SERIES and not np.isnan(mw).any()},
        )

    def _on_day(self, name: str) -> Array:
        return self.history.on_day(name, self.history.last)
