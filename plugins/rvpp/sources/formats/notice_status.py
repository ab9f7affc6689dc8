"""Tells whether a row of the desk's notices or trades stands. What is in doubt is obeyed, with a warning."""

import re
from collections.abc import Mapping

from rvpp.tables.schema import Column, Type
from rvpp.tables.words import NO, YES, folded

FIRST_YEAR = 1990
"""A database writes 1900 or 1970 for "no date"."""
_CANCELLED = "(is_)?cancell?ed(_at|_on)?|cancell?ation(_date)?|(fecha_(de_)?)?(cancel|anul)(acion|ad[oa](_el)?)"
STATUS_COLUMNS = (
    Column("status", aliases=r"(\w+_)?(status|state|estado|estatus|situacion)(_\w+)?"),
    Column("active", aliases="is_active|activ[oa]|vigente"),
    Column("cancelled", Type.END, _CANCELLED),
)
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
_FLAGS = {"status": ((), ()), "cancelled": (NO, YES), "active": (YES, NO)}
"""Each column that can call a notice off, with its own words for standing and for being off."""


def status_of(row: Mapping[str, str]) -> tuple[bool, list[str]]:
    """Returns whether the row is called off, and a warning for each cell that is not understood."""
    warnings = []
    for column, (standing, off) in _FLAGS.items():
        word = folded(row.get(column, ""))
        if not word or word in standing or (_STANDS.match(word) and (word[:2] == "no" or not _CALLED_OFF.search(word))):
            continue
        if word in off or (_CALLED_OFF.search(word) and not _NOT_WHOLLY_OFF.search(word)):
            return True, []
        remedy = "Write 'yes' or 'no'." if off else "Write 'cancelled' or 'active'."
        warnings.append(f"'{row[column][:40]}' under '{column}' is not known, so it is obeyed. {remedy}")
    return False, warnings
