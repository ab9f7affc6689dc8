"""The numbers of a table: markers of a missing value, the order of quantiles, counters and units."""

import numpy as np
import pandas as pd

from rvpp.market.auctions import Kind
from rvpp.sources.tables.units import Conversion

_NUMBERS = ("value", "low", "high")
_NINES = [sign * nines for sign in (1, -1) for nines in (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)]
_SENTINELS = np.array([*_NINES, -32768, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1], float)
_LARGEST_FLOAT32 = 1e30


def without_sentinels(frame: pd.DataFrame, origin: str, kind: Kind) -> tuple[pd.DataFrame, list[str]]:
    """Loggers write -9999 and the like for "no value". One reading of 9999 kW among larger ones is a reading."""
    numbers = frame["value"].to_numpy()
    if not (np.abs(numbers) >= np.abs(_SENTINELS).min()).any():
        return frame, []
    suspect = np.isin(numbers, _SENTINELS) | (np.abs(numbers) > _LARGEST_FLOAT32)
    if (
        kind in (Kind.ENERGY_PRICE, Kind.INTRADAY_PRICE) or not suspect.any()
    ):  # The market's own limits screen its price.
        return frame, []
    sound = numbers[~suspect & ~np.isnan(numbers)]
    outside = (numbers < sound.min(initial=np.inf)) | (numbers > sound.max(initial=-np.inf))
    repeated = (numbers == np.roll(numbers, 4)) & (numbers == np.roll(numbers, 5))
    marked = np.isin(numbers, numbers[suspect & (outside | repeated)])
    if not marked.any():
        return frame, []
    note = f"{origin}: {marked.sum()} rows hold {numbers[marked][0]:g}, which is taken for a missing value"
    return frame.mask(pd.Series(marked), axis=0), [f"{note}. Better to leave it empty."]


def with_quantiles_in_order(frame: pd.DataFrame, origin: str) -> tuple[pd.DataFrame, list[str]]:
    """In yield studies P90 is what is exceeded nine times in ten, and so the low one."""
    if "low" not in frame and "high" not in frame:
        return frame, []
    low, high = (frame.get(key, frame["value"]) for key in ("low", "high"))
    if not (low > high).any():
        return frame, []
    if (low > high).sum() > (low < high).sum():
        swapped = frame.rename(columns={"low": "high", "high": "low"})
        return swapped, [
            f"{origin}: low_column and high_column are swapped, as when P90 is the low one. They are sorted."
        ]
    if {"low", "high"} <= set(frame):
        frame = frame.assign(low=low.mask(low > high, high), high=high.mask(low > high, low))
    return frame, [f"{origin}: the quantiles cross in {(low > high).sum()} rows. They are sorted."]


def differences(frame: pd.DataFrame) -> pd.DataFrame:
    """A counter's readings -> each period's energy. A gap or a reset leaves that period unknown."""
    members = frame["member"].to_numpy() if "member" in frame else np.zeros(len(frame))
    rise = frame["value"].groupby(members).diff()
    apart = frame.index.to_series().groupby(members).diff().dt.total_seconds() / 60
    return frame.assign(value=rise.where((apart == frame["minutes"]) & (rise >= 0))).dropna(subset="value")


def converted(frame: pd.DataFrame, conversion: Conversion) -> pd.DataFrame:
    if conversion.factor == 1 and not conversion.is_energy:
        return frame
    factor = conversion.factor * (60 / frame["minutes"] if conversion.is_energy else 1)
    return frame.assign(**{key: frame[key] * factor for key in _NUMBERS if key in frame})
