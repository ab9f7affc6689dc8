"""The as-of view with its notices: the day's own, and the past periods that they take out of the calibration."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rvpp.arrays import Mask
from rvpp.errors import FaultySource
from rvpp.market.calendar import DeliveryDay
from rvpp.portfolio.notices import Notice, units_under
from rvpp.series import QUARTER, History, quarters
from rvpp.sources.horizon import Horizon
from rvpp.sources.notices import read_notices
from rvpp.sources.view import View
from rvpp.store.record import SeriesState

NOTICES = "notices"
"""The name of their state among the series'."""


def read_under_notices(view: View) -> tuple[History, list[SeriesState]]:
    horizon = view.horizon
    board, moment = read_notices(horizon.portfolio, horizon.first, horizon.day), min(horizon.as_of, horizon.now)
    if board.file_fault and view.strict:
        raise FaultySource(f"{NOTICES}: {board.file_fault}")
    standing, (today, faults) = board.standing(moment), board.on(horizon.day, moment)
    # A plant with a lowest price still follows the weather wherever the market pays that.
    history, states = replace(view, noticed=_covered(horizon, [one for one in standing if one.kind != "price"])).read()
    covered = _covered(horizon, standing, history)
    frame = history.frame.assign(**{f"noticed:{name}": mask.astype(float) for name, mask in covered.items()})

    delivery = DeliveryDay(horizon.day)
    since = [one for one in board.standing(horizon.now) if one.issued and one.issued > moment]
    late = [one for one in since if one.overlaps(delivery.start, delivery.end)]
    notes = [*board.notes, *(f"Notice {one.id} came after the gate, so this bid does not see it." for one in late)]
    if horizon.portfolio.notices.path or today or faults or board.faults or notes:
        sources = ["file"] * bool(horizon.portfolio.notices.path) or ["store"]
        state = SeriesState(
            name=NOTICES, sources=sources, updated_at=None, known_until=moment, due_until=moment, complete=True
        )
        states.append(state.replace(notes=notes, failures=[*board.faults, *faults]))
    return replace(history, frame=frame, notices=tuple(today)), states


def _covered(horizon: Horizon, notices: list[Notice], history: History | None = None) -> dict[str, Mask]:
    """By unit and quarter-hour."""
    index, found = quarters(horizon.first, horizon.day), dict[str, Mask]()
    for notice in notices:
        during = np.asarray((index + QUARTER > pd.Timestamp(notice.start)) & (index < pd.Timestamp(notice.end)))
        if notice.kind == "price" and history:
            during &= ~(history.values("day_ahead") >= (notice.value or 0))
        for unit in units_under(horizon.portfolio, notice):
            found[unit.name] = found.get(unit.name, np.zeros(len(index), bool)) | during
    return found
