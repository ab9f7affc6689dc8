"""What each kind of unit adds to a model."""

from rvpp.optimize.units.reservoirs import Storage, add_commitment, add_storage

__all__ = ["Storage", "add_commitment", "add_storage"]
