"""The validator's checks. Each kind of unit has one file."""

from rvpp.bids.checks.batteries import is_spent
from rvpp.bids.checks.batteries import limits as stored_energy

__all__ = ["is_spent", "stored_energy"]
