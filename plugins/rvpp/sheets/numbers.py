"""A column of text -> numbers, with the decimal mark read from the evidence."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rvpp.arrays import Array
from rvpp.errors import BadInput

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "n/d", "nd", "nan", "null", "none", "#n/a", "#n/d", "n/e"}
_PLAIN = r"-?\d+(\.\d+)?"
_DECORATION = re.compile(r"(?i)[\s'’]|^=|\"|(€|eur)(/mwh?)?|mwh?$|%$")
_WORD = re.compile(r"(?i)^\D*$|^(?![-+]?[\d.,]+ ?[kmg]?wh?$).*[^\W\d_]{3}")
"""What a logger writes in place of a value, such as `unavailable`, `Error 503` or `#VALUE!`."""
_STATUS = re.compile(
    r"(?i)^#|^[?*]+$|unavail|unknown|undefined|missing|invalid|err|fail|fault|bad|offline|timeout|no\w*(data|value|avail)"
    r"|comm|disconn|sin\w*(dato|comun|valor)|nodisp|desconoc|fallo|desconect"
)
"""The usual ones. Outside a logger's own readings, any other word is more likely a slip."""
_NUMERAL = re.compile(r"[-+]?[\d.,]+")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark shown by the first number that can be read only one way."""
    for text in map(_bare, texts):
        marks = [character for character in text if character in ".,"]
        if not marks or not _NUMERAL.fullmatch(text):
            continue
        if len(set(marks)) == 2:
            return marks[-1]
        grouped = _GROUPED[marks[0]].fullmatch(text)
        if grouped and len(marks) > 1:
            return _OTHER[marks[0]]
        if not grouped and len(marks) == 1:
            return marks[0]
    return None


def read_numbers(texts: "pd.Series[str]", mark: str | None, place: str, notes: list[str], *, is_logged: bool) -> Array:
    """`texts` is indexed by line. A blank is NaN. So is a status word among numbers, which is added to `notes`."""
    if mark == "." and (numbers_as_they_are := _plain_numbers(pa.array(texts))) is not None:
        return numbers_as_they_are
    which, found = texts.factorize()
    distinct = pd.Series(found, dtype="str")
    numbers = np.empty(len(distinct))
    plain = np.asarray(distinct.str.fullmatch(_PLAIN) & (distinct.str.len() < 30)) & (mark == ".")
    numbers[plain] = pa.array(distinct[plain], pa.large_string()).cast(pa.float64())
    words = []
    for position, text in zip(np.flatnonzero(~plain), distinct[~plain], strict=True):
        try:
            numbers[position] = read_number(text, mark)
        except ValueError as error:
            if not (_WORD.search(bare := _bare(text)) and (is_logged or _STATUS.search(bare))):
                raise BadInput(f"{place}, line {texts.index[which == position][0]}: '{text[:40]}' {error}") from None
            numbers[position] = math.nan
            words.append(position)
    if words:
        first = f"{place}, line {texts.index[which == words[0]][0]}: '{distinct.iloc[words[0]][:40]}' is not a number"
        if np.isnan(numbers).all():
            raise BadInput(f"{first}, nor is any other row. Set column to the one that holds the values.")
        notes.append(f"{first}, and counts as missing. In all, {np.isin(which, words).sum()} rows hold such words.")
    return np.asarray(numbers[which])


def _plain_numbers(texts: pa.Array) -> Array | None:
    """The usual case: nothing but numbers with a decimal point, and empty cells."""
    try:
        numbers = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return None if pc.any(pc.is_inf(numbers)).as_py() else np.array(numbers.to_numpy(zero_copy_only=False))


def _bare(text: str) -> str:
    text = _DECORATION.sub("", text if text.isascii() else unicodedata.normalize("NFKC", text)).replace("−", "-")
    return re.sub(r"^\((.+)\)$|^([\d.,]+)-$", lambda match: "-" + (match[1] or match[2]), text)


def read_number(text: str, mark: str | None) -> float:
    if text.lower() in _BLANKS:
        return math.nan
    bare = _bare(text)
    if mark is None and any(pattern.fullmatch(bare) for pattern in _GROUPED.values()):
        raise ValueError('may hold a decimal mark or a thousands separator. Set decimal = "." or decimal = ",".')
    mark = mark or "."
    whole, _, fraction = bare.partition(mark)
    if _OTHER[mark] in bare:
        if not _GROUPED[_OTHER[mark]].fullmatch(whole):
            raise ValueError(f"does not fit the decimal mark '{mark}'. Use one mark throughout, or set decimal.")
        whole = whole.replace(_OTHER[mark], "")
    try:
        number = float(f"{whole}.{fraction}" if mark in bare else whole)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("is not a finite number. Correct it or leave the cell empty.")
    return number
