"""What the desk has agreed with each owner, and which of the operators' charges it passes on."""

from typing import Literal

from pydantic import NonNegativeFloat

from rvpp.market.charges import RateName
from rvpp.portfolio.dated import Dated
from rvpp.portfolio.units.unit import Name
from rvpp.values import Frozen

ImbalanceRule = Literal["netted", "alone", "none"]


class Owner(Frozen):
    """The terms of one owner's bills."""

    name: Name
    units: tuple[Name, ...] = ()
    """Units or bidding units, as another way than their own key `owner`."""
    fee_eur_mwh: NonNegativeFloat = 0.0
    fee_eur_month: NonNegativeFloat = 0.0
    imbalance: ImbalanceRule = "netted"


class OwnRate(Dated):
    """A rate that wins over rvpp's own table."""

    name: RateName
    value: NonNegativeFloat


class ChargeSettings(Frozen):
    enabled: bool = False
    rates: tuple[OwnRate, ...] = ()
