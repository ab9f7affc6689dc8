"""What a battery holds when trading opens: its last known state, carried through what is still to be delivered."""

import numpy as np

from rvpp.arrays import Array
from rvpp.forecast.bounds import Opening
from rvpp.market.calendar import DeliveryDay, madrid_text
from rvpp.portfolio.units import Battery
from rvpp.series import History

_TOLERATED_SHARE = 0.05


def opening(history: History, battery: Battery, today_mw: Array, first_period: int) -> tuple[Opening, list[str]]:
    """With any warning. `today_mw` is the net power that the position asks of it, by period."""
    delivery, today = DeliveryDay(history.last), history.rows_of(history.last)
    per_period = 4 // delivery.periods_per_hour
    flow_mw = np.nan_to_num(history.values(f"flow:{battery.name}"))  # By quarter-hour, like the next two.
    flow_mw[today] = np.repeat(today_mw, per_period)
    measured, planned = (history.values(f"{kind}:{battery.name}") for kind in ("stored", "planned"))
    opens = today.start + first_period * per_period
    known, warnings = np.flatnonzero(~np.isnan(measured[: opens + 1])), []
    margin = _TOLERATED_SHARE * battery.max_mwh
    if len(known) and not -margin <= measured[known[-1]] <= battery.max_mwh + margin:
        reading = f"{measured[known[-1]]:g} at {madrid_text(history.frame.index[known[-1]])}"
        warnings.append(f"{battery.name}: its state of charge, {reading}, is outside 0 to max_mwh and is not used.")
        known = known[:0]
    if len(known):
        found, since = Opening(mwh=measured[known[-1]], origin="measured"), int(known[-1])
    elif not np.isnan(planned[today.start]):
        found, since = Opening(mwh=planned[today.start], origin="planned"), today.start
    else:
        found, since = Opening(mwh=battery.start_mwh, origin="start_mwh"), today.start
    mwh = carried(battery, found.mwh, flow_mw[since:opens], 0.25)
    discharged_mwh = float(np.maximum(flow_mw[today.start : opens], 0).sum()) / 4
    return found.replace(mwh=round(mwh, 6), discharged_mwh=discharged_mwh), warnings


def carried(battery: Battery, mwh: float, net_mw: Array, hours: float) -> float:
    """A battery that is full or empty stops there."""
    for mw in (0.0, *net_mw.tolist()):
        mwh = min(max(mwh + battery.stored_by(mw, hours), battery.min_mwh), battery.max_mwh)
    return mwh
