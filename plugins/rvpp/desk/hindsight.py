"""What really happened on a delivery day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from rvpp import clock
from rvpp.account.day import Account
from rvpp.account.facts import Facts
from rvpp.account.money import missing_for_a_settlement
from rvpp.arrays import Array, Mask
from rvpp.desk.facts import facts_of
from rvpp.desk.inputs import Tokens, environment_token, files_gone_without, read_inputs
from rvpp.errors import RvppError
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.series import History


class NotMeasured(RvppError):
    """The day cannot be settled yet. A missing value is never taken for zero."""


@dataclass(frozen=True)
class Hindsight:
    portfolio: Portfolio
    history: History
    facts: Facts
    """Without any bid."""
    faults: list[str]

    @classmethod
    def of(cls, portfolio: Portfolio, day: date, tokens: Tokens = environment_token) -> "Hindsight":
        """A simulation has the days to come as well, so it is taken to be over."""
        history, states = read_inputs(portfolio, day, None, tokens)
        facts = facts_of(portfolio, history, day, max(clock.now(), DeliveryDay(day).end))
        return cls(portfolio, history, facts, files_gone_without(states))

    def measured(self, series: str, unit: str | None = None) -> Array:
        """What its forecast is judged by. A period under a notice is no error of the forecast."""
        if unit is None:
            return self.facts.newest("price", series)
        return np.where(self._is_noticed(unit), np.nan, self.facts.newest("actual", series))

    def _is_noticed(self, unit: str) -> Mask:
        return self.history.on_day(f"noticed:{unit}", self.history.last) > 0


def require_measured(account: Account) -> None:
    if missing := missing_for_a_settlement(account):
        raise NotMeasured(f"missing {', '.join(missing)}")
    if unknown := account.unknown_codes():
        raise NotMeasured(f"missing the day-ahead award of {', '.join(unknown)}, which had no bid")
