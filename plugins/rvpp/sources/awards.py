"""Refuses an award that cannot be right, so that the position stays as it was."""

import difflib

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import instant, madrid_date, madrid_text
from rvpp.series import local_days
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.programme import LAYOUTS
from rvpp.sources.published import kinds_for, misfit
from rvpp.sources.request import Request

_MOST_UNITS_OF_ONE_AGENT = 30
"""In a file of the whole market, codes that differ by one letter are other agents' units."""
_ROUNDING_MW = 0.1


def require_fitting(table: Parsed, origin: str, request: Request) -> None:
    """Refuses a file of the wrong kind or units. In OMIE's files a unit without a row has 0 MW."""
    if table.layout is None:
        return
    if table.layout not in kinds_for(request.spec):
        raise BadInput(misfit(origin, table.layout, request.spec))
    bidding_unit = request.spec.bidding_unit or ""
    others = sorted(table.units.difference(request.portfolio.sides))
    if not others or bidding_unit in table.units:
        return
    remedy = "Correct bidding_unit, or supply the right file."
    similar = [name for name in others if name.casefold() == bidding_unit.casefold()]
    if len(others) <= _MOST_UNITS_OF_ONE_AGENT:
        similar = similar or difflib.get_close_matches(bidding_unit, others, n=1, cutoff=0.65)
    if similar:
        raise BadInput(f"{origin} has no row for {bidding_unit}, and names the unknown unit {similar[0]}. {remedy}")
    if "programme" in LAYOUTS[table.layout] and table.units.isdisjoint(request.portfolio.sides):
        raise BadInput(f"{origin} names only unknown units, such as {others[0]}. {remedy}")


def remarks_on(table: Parsed, origin: str, request: Request) -> list[str]:
    if table.units and table.units.isdisjoint(request.portfolio.sides):
        return [f"{origin} names only unknown units, such as {min(table.units)}, so it awards ours nothing."]
    return []


def is_told(frame: pd.DataFrame) -> "pd.Series[bool]":
    return frame.filter(["value", "traded", "programme"]).notna().any(axis=1)


def screen_award(frame: pd.DataFrame, request: Request, origin: str) -> tuple[pd.DataFrame, str | None]:
    """Leaves out each day with an award above the unit's size. Also returns what is wrong with the award."""
    portfolio = request.portfolio
    name = request.spec.bidding_unit or ""
    if name in portfolio.sides:
        size_mw = portfolio.most_traded_mw(name)
        rounding_mw = _ROUNDING_MW * len(portfolio.members(name))
    else:
        size_mw = sum(unit.size_mw + (unit.intake_mw if unit.HAS_STORAGE else 0) for unit in portfolio.units)
        rounding_mw = 1
    largest_mw = np.nan_to_num(np.abs(frame.to_numpy())).max(axis=1)
    if len(too_much := np.flatnonzero(largest_mw > size_mw + rounding_mw)):
        days = local_days(frame.index)
        last = too_much[-1]
        return frame.mask(pd.Series(days.isin(days[too_much]), frame.index), axis=0), (
            f"{origin} awards {name} {largest_mw[last]:g} MW at {madrid_text(frame.index[last])}, above its size of "
            f"{size_mw:g} MW, so that day is not used. Check the file, its unit of power, and the units' sizes."
        )
    if len(request.days) == 1 and (market := request.spec.market):
        is_there = is_told(frame)[frame.index >= instant(request.days[0], market.auction.covers_from)]
        if is_there.any() and not is_there.all():
            lacking = f"{(~is_there).sum()} quarter-hours from {madrid_text(is_there.index[~is_there][0])}"
            return frame, f"{origin} lacks {lacking}, as if it was cut short. Supply every period, with 0 for nothing."
    return frame, None


def other_days(frame: pd.DataFrame, whole: pd.DataFrame, request: Request, origin: str) -> list[str]:
    """Returns a warning if `whole`, which is all that the source gave, has only other days than `frame`'s."""
    if len(request.days) > 1 or not request.is_due or whole.empty or is_told(frame).any():
        return []
    last = madrid_date(whole.index.max())
    return [f"{origin} has nothing for {request.days[0]}, and ends with {last}. Supply that day's award."]
