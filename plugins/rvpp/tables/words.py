"""Compares the words in headers and cells."""

import functools
import re
import unicodedata

YES = ("yes", "y", "si", "s", "true", "verdadero", "1", "x")
NO = ("no", "n", "false", "falso", "0")
_TOTAL = r"(grand?_|sub_?)?total(e?s)?(_general)?|suma?"


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Returns the text without case, accents or punctuation, so that 'Energía (kWh)' is 'energia_kwh'."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", "".join(letters).casefold()).strip("_")


def column_name(header: str) -> str:
    """Returns the name that a header stands for, so that 'Net (€)' is 'net_eur'."""
    return folded(header.replace("€", " eur "))


def is_a_total(label: str, *, may_go_on: bool = False) -> bool:
    """Tells whether a label marks a row of sums. With `may_go_on`, so does 'Total June', which could be a name."""
    return bool(re.fullmatch(f"({_TOTAL})(_.*)?" if may_go_on else _TOTAL, folded(label)))
