"""Words the states of a run's series as warnings, with one line for each cause and all the series that it touched."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from rvpp.account.facts import FactProblem
from rvpp.desk.inputs import is_simulated
from rvpp.grouped_warnings import some_names
from rvpp.market.auctions import Kind
from rvpp.market.calendar import madrid_text
from rvpp.series import QUARTER
from rvpp.store.record import SIMULATED_WARNING, SeriesState


def by_cause(states: Sequence[SeriesState], causes_of: Callable[[SeriesState], Iterable[str | None]]) -> dict[str, str]:
    """Returns, for each cause, a line that names the series which have it."""
    names = defaultdict(list)
    for state in states:
        for cause in filter(None, causes_of(state)):
            names[cause].append(state.name)
    return {cause: f"{some_names(touched)}: {cause}" for cause, touched in names.items()}


def series_warnings(states: list[SeriesState]) -> list[str]:
    """Returns what was wrong with the series. Causes come before their consequences."""
    label = [SIMULATED_WARNING] if is_simulated(states) else []
    causes = by_cause(states, lambda state: (*state.failures, state.doubt, *state.notes))
    consequences = by_cause(states, lambda state: [_consequence(state)])
    return [*label, *causes.values(), *consequences.values()]


def series_assumptions(states: list[SeriesState]) -> list[str]:
    return list(by_cause(states, lambda state: state.assumptions).values())


def input_warnings(states: list[SeriesState], problems: Iterable[FactProblem]) -> list[str]:
    """Returns the warnings on a run's series, and those of the facts' `problems` that have another cause."""
    known = {cause for state in states for cause in (*state.failures, *state.notes, *state.assumptions)}
    others = [problem.text for problem in problems if (problem.cause or problem.text) not in known]
    return [*series_warnings(states), *dict.fromkeys(others)]


def files_gone_without(states: list[SeriesState]) -> dict[str, str]:
    """Returns, by cause, each source that failed and each file that was skipped."""
    return by_cause(states, lambda state: (*state.failures, *grave_notes(state)))


def grave_notes(state: SeriesState) -> tuple[str, ...]:
    """Returns the notes that may change the position: any on an award or a level, and else the skipped files."""
    return state.notes if state.kind in (Kind.PROGRAMME, Kind.STORED) else state.skipped


def _consequence(state: SeriesState) -> str | None:
    """Returns what a series lacks, unless it is not due or the cause says as much."""
    if not state.is_due:
        return None
    if state.known_until is None or state.recalled_at:
        is_explained = state.doubt or state.failures or state.notes
        return None if is_explained else "No values are known. Check its source."
    if state.known_until >= state.due_until:
        return None if state.complete else "The newest day has a gap that is not filled. Supply those periods."
    if state.kind is Kind.STORED:
        return f"Stale: last read at {madrid_text(state.known_until - QUARTER)}. Supply a newer reading."
    return f"Stale: known only until {madrid_text(state.known_until)}. Bring its source up to date."
