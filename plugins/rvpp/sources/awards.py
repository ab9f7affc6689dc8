"""Refuses an award that cannot be right, so that the position stays as it was."""

import functools
import re

import numpy as np
import pandas as pd

from rvpp.errors import BadInput
from rvpp.market.calendar import instant, madrid_date, madrid_text
from rvpp.series import local_days
from rvpp.sources.formats.parsed import Parsed
from rvpp.sources.formats.programme import FIRST_PROGRAMME, UNNAMED, has_rees_codes, lists_only_trades
from rvpp.sources.published import kinds_for, misfit
from rvpp.sources.request import Request

_ROUNDING_MW = 0.1


def require_fitting(table: Parsed, origin: str, request: Request) -> None:
    """Refuses a file of the wrong kind, or one that spells our code otherwise. A sibling's code is no misspelling."""
    if table.layout is None:
        return
    if table.layout not in kinds_for(request.spec):
        raise BadInput(misfit(origin, table.layout, request.spec))
    if not table.units or names_the_unit(table, request):
        return
    code = _code_in(table, request, request.spec.bidding_unit or "")
    others = table.units.difference(_our_codes(table, request))
    if similar := sorted(other for other in others if _as_it_looks(other) == _as_it_looks(code)):
        key = "programming_unit" if has_rees_codes(table.layout) else "bidding_unit"
        raise BadInput(
            f"{origin} has no row for {code}, and names the unknown unit {similar[0]}. "
            f"Correct {key}, or supply the right file."
        )


def names_the_unit(table: Parsed, request: Request) -> bool:
    return _code_in(table, request, request.spec.bidding_unit or "") in table.units


def remarks_on(table: Parsed, origin: str, request: Request) -> list[str]:
    """Warns of a file that is about others alone, and of a unit that REE may know by another code."""
    if not table.layout or not table.units or names_the_unit(table, request):
        return []
    if has_rees_codes(table.layout):
        code = _code_in(table, request, request.spec.bidding_unit or "")
        return [
            f"{origin} does not name {code}, so it tells nothing of it. If REE has another code, set programming_unit."
        ]
    if table.units.isdisjoint(_our_codes(table, request)):
        outcome = "awards ours nothing" if lists_only_trades(table.layout) else "tells nothing of ours"
        return [f"{origin} names only unknown units, such as {min(table.units)}, so it {outcome}."]
    return []


def _code_in(table: Parsed, request: Request, bidding_unit: str) -> str:
    return request.portfolio.programming_unit(bidding_unit) if has_rees_codes(table.layout or "") else bidding_unit


def _our_codes(table: Parsed, request: Request) -> list[str]:
    return [_code_in(table, request, bidding_unit) for bidding_unit in request.portfolio.sides]


@functools.lru_cache(maxsize=8192)
def _as_it_looks(code: str) -> str:
    """Returns a code without what a hand gets wrong: its case, its punctuation, leading zeros, and O for 0."""
    plain = re.sub(r"[\W_]", "", code.upper()).replace("O", "0")
    return re.sub(r"(?<!\d)0+(?=\d+$)", "", plain)


def is_told(frame: pd.DataFrame) -> "pd.Series[bool]":
    """Returns where the operator's word has come, even if that does not name the unit."""
    return frame.filter(["value", "traded", "programme", UNNAMED]).notna().any(axis=1)


def has_a_value(frame: pd.DataFrame) -> "pd.Series[bool]":
    return is_told(frame.drop(columns=UNNAMED, errors="ignore"))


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
    awarded_mw = frame.drop(columns=[FIRST_PROGRAMME, UNNAMED], errors="ignore")
    largest_mw = np.nan_to_num(np.abs(awarded_mw.to_numpy())).max(axis=1)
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
