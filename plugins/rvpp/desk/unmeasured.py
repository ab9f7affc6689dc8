"""What a settlement does about readings that have not come. A missing value is never taken for zero."""

from collections.abc import Collection

from rvpp.account.day import Account
from rvpp.account.facts import Fact
from rvpp.account.settlement import missing_for_a_settlement, missing_prices, settle
from rvpp.errors import RvppError
from rvpp.grouped_warnings import some_names
from rvpp.market.calendar import ONE_DAY
from rvpp.portfolio.model import Portfolio
from rvpp.store.provisional import ProvisionalDay

_MOST_STOOD_IN = 0.1
"""As a share of the plants."""


class NotMeasured(RvppError):
    """The day cannot be settled yet."""


def are_a_few_plants(portfolio: Portfolio, names: Collection[str]) -> bool:
    """Says whether they are so few, in a large portfolio, that their faults should not hold up the settlement."""
    plants = {plant.name for plant in portfolio.renewables}
    return portfolio.is_large and 0 < len(names) <= _MOST_STOOD_IN * len(plants) and plants.issuperset(names)


def with_stand_ins(account: Account) -> tuple[Account, dict[str, str]]:
    """Returns the account with forecasts in place of a few plants' missing measurements, and a remark on each."""
    facts = account.facts
    gaps = {
        plant.name: sum(account.dispatch.units[plant.name].missing().values()) for plant in account.portfolio.renewables
    }
    unmeasured = {name: periods for name, periods in gaps.items() if periods}
    if not are_a_few_plants(account.portfolio, unmeasured) or not set(unmeasured) <= set(facts.subjects("forecast")):
        return account, {}
    before_any_reading = facts.delivery.start - ONE_DAY
    stand_ins = [
        Fact(
            topic="actual", subject=name, values=facts.newest("forecast", name), known_at=before_any_reading, word="own"
        )
        for name in unmeasured
    ]
    remarks = {
        name: f"{name} is not measured in {periods} periods, so its forecast stands in until it is."
        for name, periods in unmeasured.items()
    }
    return Account.of(account.portfolio, facts.also(stand_ins)), remarks


def require_measured(account: Account) -> None:
    if missing := missing_for_a_settlement(account):
        raise NotMeasured(f"missing {some_names(missing)}")
    if unknown := account.unknown_bidding_units():
        raise NotMeasured(f"missing the day-ahead award of {', '.join(unknown)}, which had no bid")


def provisional_day(account: Account) -> ProvisionalDay | None:
    """Returns a day that lacks only some units' readings, with their forecasts or their trades in place of those."""
    facts = account.facts
    is_more_lost = any(
        problem.kind in ("needed_source", "bid") and not problem.is_of_a_meter for problem in facts.problems
    )
    if is_more_lost or missing_prices(facts) or account.unknown_bidding_units():
        return None
    unmeasured = [name for name, unit in account.dispatch.units.items() if any(unit.missing().values())]
    if len(unmeasured) == len(account.portfolio.units):
        return None
    return ProvisionalDay(portfolio=account.portfolio, settlement=settle(account).replace(unmeasured=unmeasured))
