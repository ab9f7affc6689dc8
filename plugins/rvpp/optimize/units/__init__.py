"""What each kind of unit adds to a model."""

from rvpp.optimize.units.reservoirs import StorageRows, add_commitment, add_storage

__all__ = ["StorageRows", "add_commitment", "add_storage"]
