"""What reading a table must know of the portfolio."""

from dataclasses import dataclass


@dataclass(frozen=True)
class About:
    bidding_units: tuple[str, ...] = ()
    """Their rows add up in an award of reserve."""
    is_inflow: bool = False
    """A river changes slowly, so one row may stand for many hours."""
