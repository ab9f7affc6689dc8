"""What really happened on a delivery day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import Fact, Facts
from rvpp.account.money import missing_for_a_settlement
from rvpp.arrays import Array, Mask
from rvpp.desk.facts import facts_of
from rvpp.desk.inputs import Tokens, environment_token, files_gone_without, read_inputs
from rvpp.errors import RvppError
from rvpp.forecast.bounds import Bounds
from rvpp.grouped_warnings import some_names
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.series import History

_MOST_STOOD_IN = 0.1
"""As a share of the plants."""


class NotMeasured(RvppError):
    """The day cannot be settled yet. A missing value is never taken for zero."""


@dataclass(frozen=True)
class Outturn:
    portfolio: Portfolio
    history: History
    facts: Facts
    """Without any bid."""
    faults: list[str]

    @classmethod
    def of(cls, portfolio: Portfolio, day: date, tokens: Tokens = environment_token) -> "Outturn":
        """A simulation has the days to come as well, so it is taken to be over."""
        history, states = read_inputs(portfolio, day, None, tokens)
        facts = facts_of(portfolio, history, day, max(clock.now(), DeliveryDay(day).end))
        return cls(portfolio, history, facts, portfolio.grouped_warnings(files_gone_without(states)))

    def measured(self, series: str, unit: str | None = None) -> Array:
        """What its forecast is judged by. A period under a notice is no error of the forecast."""
        if unit is None:
            return self.facts.newest("price", series)
        return np.where(self._is_noticed(unit), np.nan, self.facts.newest("actual", series))

    def _is_noticed(self, unit: str) -> Mask:
        return self.history.on_day(f"noticed:{unit}", self.history.last) > 0


def are_a_few_plants(portfolio: Portfolio, names: Collection[str]) -> bool:
    """So few, in a large portfolio, that their faults should not hold up the others' settlement."""
    plants = {plant.name for plant in portfolio.renewables}
    return portfolio.is_large and 0 < len(names) <= _MOST_STOOD_IN * len(plants) and plants.issuperset(names)


def with_stand_ins(account: Account, bounds: Bounds | None) -> tuple[Account, dict[str, str]]:
    """With the forecast in place of a few plants' missing measurements. Also, by plant, what was assumed."""
    portfolio, parts = account.portfolio, account.dispatch.units
    silent = {one.name: periods for one in portfolio.renewables if (periods := sum(parts[one.name].missing().values()))}
    if bounds is None or not are_a_few_plants(portfolio, silent) or not set(silent) <= set(bounds.series):
        return account, {}
    before_any_reading = account.facts.delivery.start - ONE_DAY
    stand_ins = [
        Fact(topic="actual", subject=name, values=bounds.plain[name].median, known_at=before_any_reading, word="own")
        for name in silent
    ]
    said = {
        name: f"{name} is not measured in {periods} periods, so its forecast stands in until it is."
        for name, periods in silent.items()
    }
    return Account.of(portfolio, account.facts.also(stand_ins)), said


def require_measured(account: Account) -> None:
    if missing := missing_for_a_settlement(account):
        raise NotMeasured(f"missing {some_names(missing)}")
    if unknown := account.unknown_bidding_units():
        raise NotMeasured(f"missing the day-ahead award of {', '.join(unknown)}, which had no bid")
