"""How the pages show hundreds of plants: added up by bidding unit, after the few that need a look."""

import numpy as np

from rvpp.account.lines import Line, added_up
from rvpp.forecast.errors import AS_BID
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import units_under
from rvpp.report.views.day import DayView
from rvpp.sources.request import series_specs

_FAR_OFF_SHARE, _FAR_OFF_MULTIPLE = 0.15, 2
"""A forecast's mean error stands out from this share of `max_mw`, and from this multiple of the usual one."""


def is_large(view: DayView) -> bool:
    return view.settings is not None and view.settings.is_large


def plants_that_need_a_look(view: DayView) -> dict[str, str]:
    """Returns the plants that stand out, each with its reason, and the gravest first."""
    if view.settings is None or view.record is None or not is_large(view):
        return {}
    plants = {plant.name for plant in view.settings.renewables}
    states = {state.name: state for state in view.record.series}
    reasons: dict[str, str] = {}
    for spec in series_specs(view.settings, to_calibrate=True):  # The forecasts come first.
        state = states.get(spec.name)
        plant = spec.unit or spec.plant
        if state is None or spec.vendor or plant is None or plant.name not in plants:
            continue
        if state.failures or state.doubt or not state.complete:
            cause = state.doubt or next(iter(state.failures), "It is stale, or has a gap.")
            reasons.setdefault(plant.name, f"Its {spec.kind}: {cause}")
    for notice in view.notices:
        if len(units := units_under(view.settings, notice)) == 1 and units[0].name in plants:
            reasons.setdefault(units[0].name, f"Under a notice: {notice}.")
    return reasons | {name: reason for name, reason in _far_off(view).items() if name not in reasons}


def _far_off(view: DayView) -> dict[str, str]:
    misses = {name: own[AS_BID] for name, own in ((view.settled and view.settled.misses) or {}).items()}
    shares = {name: miss.error_mwh / miss.full_load_mwh for name, miss in misses.items() if miss.full_load_mwh}
    least = max(_FAR_OFF_SHARE, _FAR_OFF_MULTIPLE * float(np.median([*shares.values()] or [0])))
    return {
        name: f"Its forecast was off by {shares[name]:.0%} of its size."
        for name in sorted(shares, key=lambda name: -shares[name])
        if shares[name] > least
    }


def by_bidding_unit(portfolio: Portfolio, lines: list[Line]) -> dict[str, tuple[Line, list[Line]]]:
    """Each one's total, and its units with the dearest imbalance first. A unit that is gone stands alone."""
    bidding_units = {name: unit.bidding_unit for unit in portfolio.units for name in (unit.name, *unit.former_names)}
    groups: dict[str, list[Line]] = {}
    for line in sorted(lines, key=lambda line: line.eur.get("imbalance", 0)):
        groups.setdefault(bidding_units.get(line.unit, line.unit), []).append(line)
    return {
        bidding_unit: (added_up(bidding_unit, own).of_several_units(), own)
        for bidding_unit, own in sorted(groups.items())
    }
