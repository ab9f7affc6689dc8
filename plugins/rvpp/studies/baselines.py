"""What the paper's bid and perfect foresight would have earned on a day that is being settled."""

from contextlib import suppress
from datetime import date

import pandas as pd

from rvpp.account.day import Account
from rvpp.account.facts import AWARDS, FactType
from rvpp.desk.inputs import Tokens, environment_token
from rvpp.desk.settle import settle_days
from rvpp.desk.settle_day import DayReport
from rvpp.errors import RvppError
from rvpp.forecast.bounds import Bounds
from rvpp.market.auctions import FIRST
from rvpp.portfolio.model import Portfolio
from rvpp.series import History, quarters
from rvpp.store.record import Record
from rvpp.store.runs import Store
from rvpp.store.settled import Earnings

_OF_THE_REAL_BIDS: tuple[FactType, ...] = (*AWARDS, "activation", "meter", "level")


def settle_with_baselines(
    portfolio: Portfolio, first: date, last: date, tokens: Tokens = environment_token
) -> list[DayReport]:
    return settle_days(portfolio, first, last, tokens, _earnings)


def _earnings(store: Store, morning: Record, account: Account) -> dict[str, Earnings]:
    """A baseline that cannot be worked out does not hold up the day's own money."""
    from rvpp.studies.what_if import PastDay, on_paper  # It loads the solvers, which an unchanged day does not need.

    bounds = store.load(morning.reference, "bounds", Bounds)
    # The run's bounds are all that the bid needs of its inputs, so a run that was pruned loses nothing.
    history = History(
        morning.day, morning.day, pd.DataFrame(index=quarters(morning.day, morning.day)), notices=bounds.notices
    )
    facts = account.facts.without(*_OF_THE_REAL_BIDS).replace(published=[], opening=account.dispatch.opening(0))
    portfolio = on_paper(store.load(morning.reference, "portfolio", Portfolio))
    past, found = PastDay(portfolio, {FIRST: history}, facts, account.portfolio.market.settlement, {FIRST: bounds}), {}
    # They stand beside the day's cash, so each is taken to end with as much in store as the day did.
    stored_eur = sum(own.change_eur for member in account.dispatch.units.values() if (own := member.storage_day()))
    for name in ("paper", "perfect"):
        with suppress(RvppError):
            earned = past.earned(name)
            found[name] = Earnings(earned.net_eur - stored_eur, earned.balance)
    return found
