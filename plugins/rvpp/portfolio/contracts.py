"""Price contracts as the portfolio file states them, and the price below which they make a plant stop."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, NonNegativeFloat, PositiveFloat, Tag, model_validator

from rvpp.portfolio.dated import Dated
from rvpp.portfolio.sources import Sources
from rvpp.portfolio.units.unit import Name, Share

ContractKind = Literal["as_produced", "baseload", "physical", "reer", "recore"]
Power = Annotated[
    Annotated[float, Tag("number")] | Annotated[Sources, Tag("sources")],
    Discriminator(lambda given: "sources" if isinstance(given, dict | list | tuple) else "number"),
]

USUAL_MIN_BID_EUR_MWH = -100.0
_LEAST_POSITIVE_EUR_MWH = 0.01
_KEYS: dict[ContractKind, tuple[str, ...]] = {
    "as_produced": ("price_eur_mwh", "share", "min_price_eur_mwh", "min_bid_eur_mwh"),
    "baseload": ("price_eur_mwh", "mw"),
    "physical": ("price_eur_mwh",),
    "reer": ("price_eur_mwh", "market_share"),
    "recore": ("min_hours", "threshold_hours"),
}


class Contract(Dated):
    """One contract, for one unit or several. docs/money.md has the rule of each kind."""

    name: Name
    kind: ContractKind
    units: tuple[Name, ...] = Field(min_length=1)
    """Units, or bidding units."""
    price_eur_mwh: float = 0.0
    share: Share = 1.0
    min_price_eur_mwh: float | None = None
    """Below this day-ahead price, nothing is settled."""
    min_bid_eur_mwh: float = USUAL_MIN_BID_EUR_MWH
    """It takes no bid lower than this, since OMIE asks collateral for a sale below zero."""
    mw: Power | None = None
    market_share: float = Field(default=0.0, ge=0, le=0.5)
    min_hours: PositiveFloat | None = None
    threshold_hours: NonNegativeFloat = 0.0

    @property
    def covered_share(self) -> float:
        """Returns the share of each MWh that earns the contract's price in place of the market's."""
        return {"as_produced": self.share, "reer": 1 - self.market_share}.get(self.kind, 0.0)

    @property
    def settles_from_eur_mwh(self) -> float:
        """Returns the lowest market price at which it settles."""
        if self.kind == "reer":
            return _LEAST_POSITIVE_EUR_MWH
        return -math.inf if self.min_price_eur_mwh is None else self.min_price_eur_mwh

    @property
    def mw_sources(self) -> Sources | None:
        return self.mw if isinstance(self.mw, tuple) else None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        own = _KEYS[self.kind]
        for key in {key for keys in _KEYS.values() for key in keys} - set(own):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"a contract of the kind '{self.kind}' takes no {key}. Remove it.")
        for key in ("price_eur_mwh", "mw"):
            if key in own and (key not in self.model_fields_set or getattr(self, key) is None):
                raise ValueError(f"the key {key} is missing. Add it.")
        if self.min_hours is not None and self.threshold_hours >= self.min_hours:
            raise ValueError(f"threshold_hours ({self.threshold_hours:g}) is not below min_hours. Correct one of them.")
        return self


def break_even_eur_mwh(cost_eur_mwh: float, contracts: Sequence[Contract]) -> float:
    """Returns the lowest day-ahead price from which on a MWh pays its cost. That may be any price, or none.

    A plant costs 4 EUR/MWh, and has sold 60% of its output at 50. At a price p, a MWh earns p + 0.6 × (50 − p), which
    is 4 at p = −65. If the contract settles nothing below 0, the plant stops there instead.
    """
    upper_eur_mwh = math.inf
    for lower_eur_mwh in sorted({-math.inf, *(contract.settles_from_eur_mwh for contract in contracts)}, reverse=True):
        settling = [contract for contract in contracts if contract.settles_from_eur_mwh <= lower_eur_mwh]
        uncovered_share = 1 - sum(contract.covered_share for contract in settling)
        lacking_eur_mwh = cost_eur_mwh - sum(contract.covered_share * contract.price_eur_mwh for contract in settling)
        if uncovered_share > 1e-9:
            even_eur_mwh = lacking_eur_mwh / uncovered_share
        else:
            even_eur_mwh = math.inf if lacking_eur_mwh > 0 else -math.inf
        if even_eur_mwh > lower_eur_mwh:
            return min(even_eur_mwh, upper_eur_mwh)
        upper_eur_mwh = lower_eur_mwh
    return -math.inf


def stop_price_eur_mwh(cost_eur_mwh: float, contracts: Sequence[Contract]) -> float:
    """Returns the break-even price, but no lower than the contracts let a bid go."""
    if not (on_output := [contract for contract in contracts if contract.covered_share]):
        return cost_eur_mwh
    lowest_eur_mwh = min(cost_eur_mwh, max(contract.min_bid_eur_mwh for contract in on_output))
    return round(max(break_even_eur_mwh(cost_eur_mwh, on_output), lowest_eur_mwh), 6) + 0.0
