"""Refuses the keys of a source that cannot apply to an operator's file, so that none is ever ignored."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from rvpp.errors import BadInput
from rvpp.market.calendar import MADRID
from rvpp.portfolio.sources import TableSettings

Agrees = Callable[[Any], bool]
"""Tells whether a key's value says what the file is."""


def obeyed_keys(
    keys: TableSettings, origin: str, layout: str, *, obeyed: Collection[str] = (), agreeing: Mapping[str, Agrees]
) -> TableSettings:
    """Returns the keys that the file's reader must obey, and refuses any other that does not say what the file is.

    A reader names what it can do, so a key that is added to `Table` is refused until a reader takes it up.
    With `obeyed=["scale"]` and `agreeing={"unit": is_one_of("MW")}`, `scale = 2` is returned, `unit = "MW"` is
    dropped, and `unit = "kW"` or `counter = true` is refused.
    """
    given = keys.model_dump(include=set(TableSettings.model_fields), exclude_defaults=True)
    for key, value in given.items():
        if key in obeyed or (key in agreeing and agreeing[key](value)):
            continue
        raise BadInput(
            f"{origin} is laid out as {layout}, to which {_as_typed(key, value)} cannot apply. Remove {key}."
        )
    return TableSettings(**{key: value for key, value in given.items() if key in obeyed})


def is_one_of(*values: object) -> Agrees:
    return lambda value: value in values


def keeps_madrids_time(zone: str) -> bool:
    """Tells whether a zone has the market's clock, in winter and in summer."""
    noons = (datetime(2025, month, 1, 12, tzinfo=MADRID) for month in (1, 7))
    return all(noon.astimezone(ZoneInfo(zone)).hour == noon.hour for noon in noons)


def _as_typed(key: str, value: object) -> str:
    if isinstance(value, str):
        return f'{key} = "{value}"'
    return key if isinstance(value, tuple) else f"{key} = {str(value).lower()}"
