"""Screens the numbers of a series: a logger's words, flags and markers for a missing value, and crossed quantiles."""

import re

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.auctions import Kind
from rvpp.tables.problems import Fault, TableRefused
from rvpp.tables.read import Table
from rvpp.tables.sheet import Sheet
from rvpp.tables.words import folded

WARNINGS = (Fault.UNREAD_SHEET, Fault.UNKNOWN_ZONE)
"""A series is read in spite of these."""

_WORD = re.compile(r"(?i)^\D*$|(?!eur|[kmg]wh)[^\W\d_]{3}")
"""What a logger writes in place of a value, such as `unavailable`, `Error 503` or `#VALUE!`."""
_STATUS = re.compile(
    r"(?i)^#|^[?*]+$|unavail|unknown|undefined|missing|invalid|err|fail|fault|bad|offline|timeout|no\w*(data|value|avail)"
    r"|comm|disconn|sin\w*(dato|comun|valor)|nodisp|desconoc|fallo|desconect"
)
"""The usual ones. Outside a logger's own readings, any other word is more likely a slip."""
_FLAG_HEADER = r"(?:(.+?)_)??(?:data_|opc_)?(?:quality|calidad|status|estado|flag|validity|validez)(?:_(.+))?"
_OF_ANY_COLUMN = re.compile(r"|code|flag|text|(del?_)?(la_)?(datos?|medida|lectura)|reading|value|meter|signal")
_BAD = re.compile(
    r"bad.*|mal[ao]|invalid[ao]?|not?_valid[ao]?|missing|no_?data|sin_(datos?|comunicacion(es)?)"
    r"|comm?s?_?(fail|err|lost|loss).*|communication_(fail|err|lost|loss).*|(fallo|error)_(de_)?comunicacion(es)?"
)
"""Words about the data. `Fault` or `Stopped` may be about the plant, whose 0 is then true."""
_NINES = [sign * nines for sign in (1, -1) for nines in (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)]
_SENTINELS = np.array([*_NINES, -32768, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1], float)
_LARGEST_FLOAT32 = 1e30


def screened(table: Table, kind: Kind, notes: list[str]) -> pd.DataFrame:
    """Returns the table's numbers, with NaN for what stands in for a missing one. It adds its warnings to `notes`."""
    is_logged = kind.is_reading or kind is Kind.STORED
    frame, origin = table.frame.reset_index(drop=True), table.sheet.origin
    notes += _accept_words(table, is_logged)
    for name in frame.columns if is_logged else ():
        frame[name] = _without_flagged(frame[name], table.sheet, name, notes)
    if kind not in (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE):  # The market's own limits screen its price.
        frame = _without_sentinels(frame, origin, notes)
    return _with_quantiles_in_order(frame, origin, notes) if frame.shape[1] > 1 else frame


def differences(rows: pd.DataFrame) -> pd.DataFrame:
    """Returns each period's energy from a counter's readings. A gap or a reset leaves that period unknown."""
    members = rows["member"].to_numpy() if "member" in rows else np.zeros(len(rows))
    rise = rows["value"].groupby(members).diff()
    minutes_apart = rows.index.to_series().groupby(members).diff().dt.total_seconds() / 60
    return rows.assign(value=rise.where((minutes_apart == rows["minutes"]) & (rise >= 0))).dropna(subset="value")


def _accept_words(table: Table, is_logged: bool) -> list[str]:
    """Returns the warnings, and refuses the file for any problem but a status word among numbers."""
    origin = table.sheet.origin
    warnings: dict[Fault, str] = {}
    words = []
    for problem in table.problems:
        text = problem.text.replace(" ", "")
        if problem.fault in WARNINGS:
            warnings.setdefault(problem.fault, problem.describe(origin))
        elif problem.fault is Fault.NOT_A_NUMBER and _WORD.search(text) and (is_logged or _STATUS.search(text)):
            words.append(problem)
        else:
            raise TableRefused(problem, origin)
    if words:
        first = f"{origin}, column '{words[0].header}', line {words[0].line}: '{words[0].text[:40]}' is not a number"
        if table.frame[words[0].column].isna().all():
            raise BadInput(f"{first}, nor is any other row. Set column to the one that holds the values.")
        warnings[Fault.NOT_A_NUMBER] = f"{first}, and counts as missing. In all, {len(words)} rows hold such words."
    return list(warnings.values())


def _without_flagged(numbers: "pd.Series[float]", sheet: Sheet, name: str, notes: list[str]) -> "pd.Series[float]":
    """Drops the filler beside `Bad`, by the flags that name this column, or else the only ones that name none."""
    header = folded(sheet.headers[sheet.positions[name]])
    own, general = [], []
    for position in sheet.unclaimed(_FLAG_HEADER):
        match = re.fullmatch(_FLAG_HEADER, folded(sheet.headers[position]))
        subject = (match and (match[1] or match[2])) or ""
        if subject in (header, re.sub(r"_([kmg]wh?|value|valor)$", "", header)):
            own.append(position)
        elif _OF_ANY_COLUMN.fullmatch(subject):
            general.append(position)
    if len(own or general) != 1:
        return numbers
    (position,) = own or general
    flags = sheet.body[position]
    is_bad = flags.isin([word for word in flags.unique() if _BAD.fullmatch(folded(word))]).to_numpy()
    if len(bad := flags[is_bad & numbers.notna().to_numpy()]):
        first = f"{sheet.origin}, line {bad.index[0]}: '{sheet.headers[position]}' is '{bad.iloc[0][:40]}'."
        notes.append(f"{first} All {len(bad)} such rows count as missing.")
    return numbers.mask(is_bad)


def _without_sentinels(frame: pd.DataFrame, origin: str, notes: list[str]) -> pd.DataFrame:
    """Drops a logger's -9999 and the like. One reading of 9999 kW among larger ones is a reading."""
    numbers = frame["value"].to_numpy()
    if not (np.abs(numbers) >= np.abs(_SENTINELS).min()).any():
        return frame
    is_suspect = np.isin(numbers, _SENTINELS) | (np.abs(numbers) > _LARGEST_FLOAT32)
    sound = numbers[~is_suspect & ~np.isnan(numbers)]
    is_outside = (numbers < sound.min(initial=np.inf)) | (numbers > sound.max(initial=-np.inf))
    is_repeated = (numbers == np.roll(numbers, 4)) & (numbers == np.roll(numbers, 5))
    is_marker = np.isin(numbers, numbers[is_suspect & (is_outside | is_repeated)])
    if is_marker.any():
        taken = f"{is_marker.sum()} rows hold {numbers[is_marker][0]:g}, which is taken for a missing value"
        notes.append(f"{origin}: {taken}. Better to leave it empty.")
    return frame.mask(pd.Series(is_marker), axis=0)


def _with_quantiles_in_order(frame: pd.DataFrame, origin: str, notes: list[str]) -> pd.DataFrame:
    """Sorts `low` and `high`. In yield studies P90 is what is exceeded nine times in ten, and so the low one."""
    low, high = (frame.get(name, frame["value"]) for name in ("low", "high"))
    is_crossed = low > high
    if is_crossed.sum() > (low < high).sum():
        notes.append(f"{origin}: low_column and high_column are swapped, as when P90 is the low one. They are sorted.")
        return frame.rename(columns={"low": "high", "high": "low"})
    if is_crossed.any():
        notes.append(f"{origin}: the quantiles cross in {is_crossed.sum()} rows. They are sorted.")
    if "low" in frame and "high" in frame:
        return frame.assign(low=low.mask(is_crossed, high), high=high.mask(is_crossed, low))
    return frame
