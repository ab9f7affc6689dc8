"""The validator's checks. Each kind of unit has one file."""

from rvpp.bids.checks.reservoirs import is_spent
from rvpp.bids.checks.reservoirs import limits as stored_energy

__all__ = ["is_spent", "stored_energy"]
