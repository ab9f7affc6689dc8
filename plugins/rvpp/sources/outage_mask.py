"""The as-of view with its notices: the day's own, and the past periods that they take out of the calibration."""

from dataclasses import replace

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
    board, moment = read_notices(horizon.portfolio, horizon.first, horizon.day), min(horizon.as_of, horizon.now)
    if board.file_fault and view.strict:
        raise FaultySource(f"{NOTICES}: {board.file_fault}")
    delivery = DeliveryDay(horizon.day)
    end = delivery.end
    board = replace(board, notices=[notice for notice in board.notices if notice.start < end])
    standing, (today, faults) = board.standing(moment), board.on(horizon.day, moment)
    # A plant with a lowest price still follows the weather wherever the market pays that.
    history, states = replace(view, noticed=_covered(horizon, [one for one in standing if one.kind != "price"])).read()
    covered = _covered(horizon, standing, history)
    noticed = pd.DataFrame({f"noticed:{name}": mask * 1.0 for name, mask in covered.items()}, history.frame.index)
    frame = pd.concat([history.frame, noticed], axis=1) if covered else history.frame

    since = standing_at([one for one in board.notices if one.issued and one.issued > moment], horizon.now)
    late = [one for one in since if one.overlaps(delivery.start, delivery.end)]
    notes = [*board.notes, *(f"Notice {one.id} came after the gate, so this bid does not see it." for one in late[:10])]
    if horizon.portfolio.notices.path or today or faults or board.faults or notes:
        sources = ["file"] * bool(horizon.portfolio.notices.path) or ["store"]
        state = SeriesState(
            name=NOTICES, sources=sources, updated_at=None, known_until=moment, due_until=moment, complete=True
        )
        states.append(state.replace(notes=notes, failures=[*board.faults, *faults]))
    return replace(history, frame=frame, notices=tuple(today)), states


def _covered(horizon: Horizon, notices: list[Notice], history: History | None = None) -> dict[str, Mask]:
    """By unit and quarter-hour."""
    start, count = instant(horizon.first), len(quarters(horizon.first, horizon.day))
    groups: dict[tuple[str, str, float | None], list[Notice]] = {}
    for notice in notices:
        groups.setdefault((notice.kind, notice.unit, notice.value if notice.kind == "price" else 0), []).append(notice)
    found: dict[str, Mask] = {}
    for (kind, _, price), alike in groups.items():
        during = np.zeros(count, bool)
        for notice in alike:
            during[max((notice.start - start) // QUARTER_HOUR, 0) : max(-((start - notice.end) // QUARTER_HOUR), 0)] = (
                True
            )
        if kind == "price" and history:
            during &= ~(history.values("day_ahead") >= (price or 0))
        for unit in units_under(horizon.portfolio, alike[0]):
            found[unit.name] = found.get(unit.name, False) | during
    return found
