"""Whether a row of the desk's table of notices stands. What is in doubt is obeyed, and said."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

from rvpp.errors import BadInput
from rvpp.sheets.cells import NO, YES, folded
from rvpp.sources.notice_columns import Row
from rvpp.sources.notice_rows import Spelling, moment

_CALLED_OFF = re.compile(
    r"(^|_)(cancel|anul|annul|withdr|retirad|dismiss|inactiv|void|delet|elimin|borrad[oa](_|$)|reject|rechaz|called_off|"
    r"desestim|supersed|sustitu|revok|revoc|descart|deneg|denied|desconvoc|not?_(activ|vigente|aplica)|de_baja)"
)
_NOT_WHOLLY_OFF = re.compile(
    r"partial|partly|parcial|(^|_)(to_be|may_be|por|a|sin)_(cancel|anul|withdr|retir)"
    r"|(?=.*(cancell?ation|cancelacion|anulacion|withdrawal|cancel(_|$)|(cancel|anul)ar))"
    r".*(request|pending|await|propos|reject|denied|refus|solicit|pendiente|propuest|tramite|rechaz|deneg)"
)
"""As in `Cancellation requested`."""
_STANDS = re.compile(
    r"activ|confirm|plan|program|approv|aprob|autoriz|authori|accept|acept|vigente|en_(curso|vigor)|ongoing|in_prog|"
    r"open|abiert|sched|previst|finish|complet|clos|ended|done|final|cerrad|termin|ok$|valid|not?_cancel|no_anul"
)


def without_older_versions(rows: Mapping[int, Row]) -> Mapping[int, Row]:
    """Where rows have an id and a version, as in REMIT's messages, the highest version replaces the others."""
    versions = {line: int(row["version"]) for line, row in rows.items() if _has_a_version(row)}
    highest: dict[tuple[str, str], int] = {}
    for line, version in versions.items():
        event = rows[line]["id"], rows[line]["unit"]
        highest[event] = max(version, highest.get(event, 0))
    older = {line for line, version in versions.items() if version < highest[rows[line]["id"], rows[line]["unit"]]}
    return {line: row for line, row in rows.items() if line not in older}


def _has_a_version(row: Row) -> bool:
    return bool(row.get("id") and re.fullmatch(r"[0-9]{1,6}", row.get("version", "")))


def is_called_off(row: Row) -> bool:
    if row.get("status") and _says_off(row["status"]):
        return True
    if row.get("cancelled") and (folded(row["cancelled"]) in YES or _says_off(row["cancelled"])):
        return True
    return bool(row.get("active")) and (folded(row["active"]) in NO or _says_off(row["active"]))


def cancelled_at(row: Row, spelling: Spelling) -> datetime | None:
    """A date alone is that day's end, since the outage may have lasted so long."""
    if row.get("cancelled") and re.search(r"\d\d", row["cancelled"]):
        with suppress(BadInput):
            return moment(row["cancelled"], "to", spelling)
    return None


def doubts(row: Row) -> list[str]:
    """About a row that is not called off."""
    said = []
    if (status := row.get("status")) and folded(status) and not _says_on(status):
        said.append(f"the status '{status[:40]}' is not known, so it is obeyed. Write 'cancelled' or 'active'.")
    for column, standing in (("cancelled", NO), ("active", YES)):
        if (cell := row.get(column)) and folded(cell) not in ("", *standing) and not _says_on(cell):
            said.append(f"'{cell[:40]}' under '{column}' is not known, so it is obeyed. Write 'yes' or 'no'.")
    return said


def _says_off(cell: str) -> bool:
    word = folded(cell)
    return bool(_CALLED_OFF.search(word)) and not _says_on(cell) and not _NOT_WHOLLY_OFF.search(word)


def _says_on(cell: str) -> bool:
    word = folded(cell)
    return bool(_STANDS.match(word)) and (word.startswith("no") or not _CALLED_OFF.search(word))
