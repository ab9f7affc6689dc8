"""Takes one unit's or one direction's award from an operator's file, and refuses the keys that cannot apply to it."""

import functools

from rvpp.errors import BadInput
from rvpp.portfolio.sources import TableSettings
from rvpp.sources.formats import i90, omie_programmes, ree_programme
from rvpp.sources.formats.file_names import published_as
from rvpp.sources.formats.keys import is_one_of, keeps_madrids_time, obeyed_keys
from rvpp.sources.formats.parsed import ParseContext, Parsed
from rvpp.sources.formats.programme import BY_AUCTION, LAYOUTS, Programme, has_rees_codes
from rvpp.sources.resample import empty
from rvpp.tables.grid import is_a_workbook
from rvpp.values import decode

_DIRECTIONS = ("up", "down")


def read_operators_award(raw: bytes, origin: str, keys: TableSettings, context: ParseContext) -> Parsed | None:
    """Returns None for a file that is no operator's programme."""
    subject = context.subject or keys.column or ""
    programme = _programme(raw, origin)
    if programme is None:
        _require_no_stump(raw, origin)
        of_the_file = TableSettings(sheet=keys.sheet, decimal=keys.decimal, unit=keys.unit, day_first=keys.day_first)
        if not (sheet := i90.read_i90(raw, origin, of_the_file, context.i90_sheet or "i90dia02")):
            return None
        if sheet.layout == i90.BAND and subject in _DIRECTIONS:
            _require_agreeing(keys, origin, raw, subject, Programme(sheet.layout, {}, {}, sheet.power_unit, (".", ",")))
            return Parsed(sheet.band(subject, context.programming_units), layout=sheet.layout)
        if sheet.layout not in LAYOUTS:
            return Parsed(empty(), layout=sheet.layout)
        programme = sheet.programme
    _require_agreeing(keys, origin, raw, subject, programme)
    code = context.programming_unit(subject) if has_rees_codes(programme.layout) else subject
    return Parsed(programme.of(code, keys.auction), layout=programme.layout, units=programme.units)


@functools.lru_cache(maxsize=16)
def _programme(raw: bytes, origin: str) -> Programme | None:
    """Returns None for any other file. It is cached, since each bidding unit reads the same one."""
    return ree_programme.read_p48(raw, origin) or omie_programmes.read_programme(raw, origin)


def _require_no_stump(raw: bytes, origin: str) -> None:
    """Refuses a file with a programme's name that has neither that programme's first line nor a table's header."""
    name = published_as(origin)
    if not name or name.kind not in LAYOUTS or name.kind.startswith("i90dia") or is_a_workbook(raw):
        return
    head = decode(raw[:2000]).strip()
    if "\n" not in head or head[0] == "<" or (head[0].isdigit() and name.is_as_published):
        raise BadInput(
            f"{origin} does not start as {name.kind} does, so it may have been cut short. Download it again."
        )


def _require_agreeing(keys: TableSettings, origin: str, raw: bytes, subject: str, programme: Programme) -> None:
    may_be_of_an_auction = programme.layout in BY_AUCTION or has_rees_codes(programme.layout)
    agreeing = {
        "column": is_one_of(subject),
        "unit": is_one_of(programme.power_unit),
        "decimal": is_one_of(*programme.decimal_marks),
        "scale": is_one_of(1),
        "stamps": is_one_of("start"),
        "timezone": keeps_madrids_time,
        "auction": lambda _: may_be_of_an_auction,
        "sheet": lambda _: programme.layout.startswith("i90dia") and is_a_workbook(raw),
    }
    obeyed_keys(keys, origin, programme.layout, obeyed=("add_up", "day_first"), agreeing=agreeing)
