"""Messages that differ only in a unit, a file or a number become one, so that the exception stands out."""

import re
from collections.abc import Iterable, Sequence

_MOST_KEPT_APART = 3
_MOST_NAMED = 6
_PARTICULARS = re.compile(r"[^\s/\\]*[/\\]\S*|'[^']*'|[-+]?\d[\d\s.,:–-]*(?:(?:and|to) \d[\d\s.,:–-]*)*")


def group_warnings(messages: Iterable[str], names: Iterable[str]) -> list[str]:
    """`names` are the units'. Of many alike, the first is given whole, and the others' units are named."""
    longest_first = sorted(names, key=len, reverse=True)
    a_name = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)")
    groups: dict[str, list[tuple[str, str]]] = {}
    for message in dict.fromkeys(messages):
        found = a_name.search(message) if longest_first else None
        kind = _PARTICULARS.sub("#", a_name.sub("@", message)) if found else message
        groups.setdefault(kind, []).append((message, found[0] if found else ""))

    kept = []
    for (first, unit), *others in groups.values():
        other_units = [name for name in dict.fromkeys(name for _, name in others) if name != unit]
        if len(other_units) < _MOST_KEPT_APART:
            kept += [first, *(message for message, _ in others)]
        else:
            kept.append(f"{first} The like holds for {len(other_units):,} more: {some_names(other_units)}.")
    return kept


def some_names(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return ", ".join(names) if len(names) <= most + 1 else f"{', '.join(names[:most])} and {len(names) - most:,} others"


def first_few(texts: list[str], most: int = 10) -> list[str]:
    """Returns the first few texts, since a table's rows often share one mistake."""
    unlisted = len(texts) - most
    return [*texts[:most], f"There are {unlisted:,} more."] if unlisted > 0 else texts
