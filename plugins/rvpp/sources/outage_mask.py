"""Reads the as-of view with its notices: the day's own, and the past periods that they take out of calibration."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from rvpp.account.facts import QUARTER_HOUR
from rvpp.arrays import Mask
from rvpp.errors import FaultySource
from rvpp.market.calendar import DeliveryDay, instant
from rvpp.portfolio.notices import Notice, standing_at, units_under
from rvpp.series import History, quarters
from rvpp.sources.horizon import Horizon
from rvpp.sources.noticeboard import read_notices
from rvpp.sources.view import View
from rvpp.store.record import SeriesState

NOTICES = "notices"
"""The name of their state among the series'."""


def read_with_outage_masks(view: View) -> tuple[History, list[SeriesState]]:
    horizon = view.horizon
    board = read_notices(horizon.portfolio, horizon.first, horizon.day)
    if board.file_fault and view.strict:
        raise FaultySource(f"{NOTICES}: {board.file_fault}")
    end = DeliveryDay(horizon.day).end
    board = replace(board, notices=[notice for notice in board.notices if notice.start < end])
    moment = min(horizon.as_of, horizon.now)
    standing = board.standing(moment)
    # A plant with a lowest price still follows the weather wherever the market pays that.
    outages = [notice for notice in standing if notice.kind != "price"]
    history, states = replace(view, outages=_covered(horizon, outages)).read()
    if covered := _covered(horizon, standing, history):
        masks = pd.DataFrame(covered, history.frame.index, dtype=float).add_prefix("noticed:")
        history = replace(history, frame=pd.concat([history.frame, masks], axis=1))

    today, faults = board.on(horizon.day, moment)
    notes = [*board.notes, *_about_late_notices(board.notices, horizon, moment)]
    if horizon.portfolio.notices.path or today or faults or board.faults or notes:
        sources = ["file" if horizon.portfolio.notices.path else "store"]
        state = SeriesState(
            name=NOTICES, sources=sources, updated_at=None, known_until=moment, due_until=moment, complete=True
        )
        states.append(state.replace(notes=notes, failures=[*board.faults, *faults]))
    return replace(history, notices=tuple(today)), states


def _about_late_notices(notices: list[Notice], horizon: Horizon, moment: datetime) -> list[str]:
    delivery = DeliveryDay(horizon.day)
    since = standing_at([notice for notice in notices if notice.issued and notice.issued > moment], horizon.now)
    late = [notice for notice in since if notice.overlaps(delivery.start, delivery.end)]
    return [f"Notice {notice.id} came after the gate, so this bid does not see it." for notice in late[:10]]


def _covered(horizon: Horizon, notices: list[Notice], history: History | None = None) -> dict[str, Mask]:
    """Returns, by unit, the quarter-hours that the notices cover."""
    start = instant(horizon.first)
    count = len(quarters(horizon.first, horizon.day))
    groups: dict[tuple[str, str, float | None], list[Notice]] = {}
    for notice in notices:
        groups.setdefault((notice.kind, notice.unit, notice.value if notice.kind == "price" else 0), []).append(notice)
    masks: dict[str, Mask] = {}
    for (kind, _, price), group in groups.items():
        during = np.zeros(count, bool)
        for notice in group:
            first = (notice.start - start) // QUARTER_HOUR
            after = -((start - notice.end) // QUARTER_HOUR)
            during[max(first, 0) : max(after, 0)] = True
        if kind == "price" and history:
            during &= ~(history.values("day_ahead") >= (price or 0))
        for unit in units_under(horizon.portfolio, group[0]):
            masks[unit.name] = masks.get(unit.name, False) | during
    return masks
