"""Addresses of a store or an outbox. Only the variable that holds a password, and the client, ever see it."""

import os
import re

from rvpp.errors import BadInput

_WITH_PASSWORD = re.compile(r"(\w+://[^:/]*):(.*)(@[^@]*)", re.DOTALL)
_VARIABLES = {"store": "RVPP_STORE", "outbox": "RVPP_OUTBOX"}


def from_environment(place: str) -> str | None:
    """The address that the environment gives the store or the outbox, fit to be shown and stored."""
    address, _ = _split(os.environ.get(_VARIABLES[place], ""))
    if "://" in address and "?" in address:
        raise BadInput(f"{_VARIABLES[place]} has a query, which may hold a secret. Use the client's own variables.")
    return address or None


def password_for(address: str) -> str | None:
    """The password that was taken out of `address`, or out of an address above it."""
    given = (_split(os.environ.get(variable, "")) for variable in _VARIABLES.values())
    above = [(root, password) for root, password in given if f"{address}/".startswith(root.rstrip("/") + "/")]
    return max(above, key=lambda pair: len(pair[0]))[1] if above else None


def _split(address: str) -> tuple[str, str | None]:
    found = _WITH_PASSWORD.fullmatch(address)
    return (found[1] + found[3], found[2]) if found else (address, None)
