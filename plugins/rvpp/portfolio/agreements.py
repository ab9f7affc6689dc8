"""Finds what is wrong with a file's contracts and owners, and hands what they say on to its units.

It is no part of the model, since a past day's portfolio may lack a unit that one of them names.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from rvpp.market.zones import SPAIN
from rvpp.portfolio.contracts import Contract
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.units.plants import Plant
from rvpp.portfolio.units.unit import Unit
from rvpp.values import nearest


def faults_in_agreements(portfolio: Portfolio) -> Iterator[str]:
    """Yields each fault, with the name of its contract or owner and what to do."""
    for key, entries in (("contracts", portfolio.contracts), ("owners", portfolio.owners)):
        for name, count in Counter(entry.name for entry in entries).items():
            if count > 1:
                yield f"two {key} are named '{name}'. Rename one."
        for entry in entries:
            for name in entry.units:
                if not portfolio.units_in([name]):
                    yield f"{key}['{entry.name}']: no unit is named '{name}'. {nearest(name, portfolio.names)}"
    for contract in portfolio.contracts:
        for unit in portfolio.units_in(contract.units):
            if fault := _misfit(portfolio, contract, unit):
                yield f"contracts['{contract.name}']: {fault}"
    for unit in portfolio.units:
        yield from _overlaps(unit, portfolio.contracts_of(unit))
    yield from _rival_owners(portfolio)


def with_agreements(portfolio: Portfolio) -> Portfolio:
    """Returns the portfolio with each unit's owner, and with no lean on a REER plant, which must bid its forecast."""
    owners = {unit.name: owner.name for owner in portfolio.owners for unit in portfolio.units_in(owner.units)}

    def agreed(unit: Unit) -> Unit:
        changes: dict[str, object] = {"owner": owners[unit.name]} if unit.name in owners else {}
        is_of_reer = any(contract.kind == "reer" for contract in portfolio.contracts_of(unit))
        if is_of_reer and isinstance(unit, Plant) and "max_lean" not in unit.model_fields_set:
            changes["max_lean"] = 0
        return unit.replace(**changes) if changes else unit

    return portfolio.with_units(agreed) if owners or portfolio.contracts else portfolio


def unmatched_owners(portfolio: Portfolio) -> list[str]:
    """Returns a warning for each name that only the units or only `[[owners]]` have, since it may be a slip."""
    of_units = {unit.owner for unit in portfolio.units if unit.owner}
    with_terms = {owner.name for owner in portfolio.owners}
    if not with_terms:
        return []
    return [
        *(f"owners['{name}'] has no unit, so it gets no new bill." for name in sorted(with_terms - of_units)),
        *(f"The owner '{name}' is not in [[owners]], so it pays no fee." for name in sorted(of_units - with_terms)),
    ]


def _misfit(portfolio: Portfolio, contract: Contract, unit: Unit) -> str | None:
    if contract.kind in ("as_produced", "reer", "recore") and not unit.produces:
        return f"'{unit.name}' has no output. Use the kind 'baseload' or 'physical' for a demand."
    if contract.kind in ("reer", "recore") and portfolio.zone is not SPAIN:
        return f'{contract.kind.upper()} is for plants in Spain, but market.zone is "{portfolio.zone.code}". Remove it.'
    if contract.kind == "physical" and not unit.contracts:
        return f"'{unit.name}' has no `bilateral`, which gives the MW that are paid. Add it."
    if contract.kind != "reer":
        return None
    if unit.contracts:
        return f"'{unit.name}' has `bilateral`, which a REER plant may not have. Remove one of them."
    for member in portfolio.members(unit.bidding_unit):
        if not member.HAS_STORAGE and all(other.kind != "reer" for other in portfolio.contracts_of(member)):
            return f"'{unit.name}' shares {unit.bidding_unit} with '{member.name}'. Give it a bidding unit of its own."
    return None


def _overlaps(unit: Unit, contracts: list[Contract]) -> Iterator[str]:
    """Yields where a unit's output, or its `bilateral`, is sold more than once on some day."""
    for day in sorted({contract.first or date.min for contract in contracts}):
        in_force = [contract for contract in contracts if contract.holds_on(day)]
        for kinds in (("as_produced", "reer"), ("physical",), ("recore",)):
            rivals = [contract for contract in in_force if contract.kind in kinds]
            if (share := sum(contract.share for contract in rivals)) > 1 + 1e-9:
                names = " and ".join(f"'{contract.name}'" for contract in rivals)
                since = "" if day == date.min else f" from {day}"
                yield f"the contracts {names} cover {share:.0%} of '{unit.name}'{since}. Change a share or a date."
                return


def _rival_owners(portfolio: Portfolio) -> Iterator[str]:
    owners = {unit.name: unit.owner for unit in portfolio.units if unit.owner}
    for owner in portfolio.owners:
        for unit in portfolio.units_in(owner.units):
            if (other := owners.setdefault(unit.name, owner.name)) != owner.name:
                yield f"owners['{owner.name}']: '{unit.name}' belongs to '{other}' already. Keep one of them."
