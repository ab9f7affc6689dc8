"""Parses numbers, with the decimal mark that the table shows."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rvpp.arrays import Array
from rvpp.tables.problems import CellError, Fault, Faults, parse_cells

NUMERAL = re.compile(r"[-+]?[\d.,]+")
UNIT_IN_A_CELL = r"(?i)(?<=\d)\s?(%|p\.?u\.?|[kmg]wh?|(?:c?€|eur|cents?)/[km]wh)$"
_DECORATION = re.compile(rf"{UNIT_IN_A_CELL}|[\s'’\"]|^=|(€|eur)(/mwh?)?|mwh?$|%$")
_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "n/d", "nd", "nan", "null", "none", "#n/a", "#n/d", "n/e"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Returns the mark of the first number that can be read only one way."""
    for text in map(_bare, texts):
        marks = re.findall("[.,]", text)
        if not marks or not NUMERAL.fullmatch(text):
            continue
        if len(set(marks)) == 2:
            return str(marks[-1])
        is_grouped = _GROUPED[marks[0]].fullmatch(text)
        if is_grouped and len(marks) > 1:
            return _OTHER_MARK[marks[0]]
        if not is_grouped and len(marks) == 1:
            return str(marks[0])
    return None


def parse_numbers(cells: "pd.Series[str]", mark: str | None) -> tuple[Array, "pd.Series[str]", Faults]:
    """Returns each row's number, which is NaN for a blank, the units that cells state by line, and the faults."""
    if mark == ".":
        with suppress(pa.ArrowInvalid):  # Casting the usual column at once saves a quarter of a large bid's time.
            texts = pa.array(cells)
            numbers = np.array(pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64()))
            if not np.isinf(numbers).any():
                return numbers, cells.iloc[:0], {}
    numbers, faults = parse_cells(cells, lambda text: _parse_number(text, mark), math.nan)
    units = cells[cells.str.contains(r"[^\d.,-]") & ~np.isnan(numbers)].str.extract(UNIT_IN_A_CELL, expand=False)
    return numbers, units.dropna(), faults


def _bare(text: str) -> str:
    """Returns the number without its currency, unit and spaces, and with any minus in front."""
    if NUMERAL.fullmatch(text):
        return text
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", text)).replace("−", "-")
    return re.sub(r"^\((.+)\)$|^([\d.,]+)-$", lambda match: "-" + (match[1] or match[2]), text)


def _parse_number(text: str, mark: str | None) -> float:
    """Parses one number, which must show its own decimal mark if it is given none."""
    if text.lower() in _BLANKS:
        return math.nan
    bare = _bare(text)
    mark = mark or decimal_mark([bare])
    if mark is None and any(pattern.fullmatch(bare) for pattern in _GROUPED.values()):
        raise CellError(Fault.AMBIGUOUS_NUMBER)
    mark = mark or "."
    thousands = _OTHER_MARK[mark]
    whole, has_fraction, fraction = bare.partition(mark)
    if thousands in bare and not _GROUPED[thousands].fullmatch(whole):
        raise CellError(Fault.OTHER_DECIMAL_MARK if NUMERAL.fullmatch(bare) else Fault.NOT_A_NUMBER)
    whole = whole.replace(thousands, "")
    with suppress(ValueError):
        if math.isfinite(number := float(f"{whole}.{fraction}" if has_fraction else whole)):
            return number
    raise CellError(Fault.NOT_A_NUMBER)
