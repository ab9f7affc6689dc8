"""What changed from one bid to the next."""

from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import BadInput
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


def what_changed(store: Store, record: Record) -> list[str]:
    """For the person who approves: against the revision that stands, or else against the day before."""
    runs = DayRuns.of(store.load(record.reference, "portfolio", Portfolio), record.day)
    return [*(file.error for file in runs.damaged), *_since_the_last(store, record, runs.records)]


def _since_the_last(store: Store, record: Record, runs: list[Record]) -> list[str]:
    if last := standing(runs, record.market).get(record.day):
        known, now_known = ({str(notice) for notice in one.notices} for one in (last, record))
        said = [f"New notice: {text}." for text in sorted(now_known - known)]
        said += [f"Notice gone: {text}." for text in sorted(known - now_known)]
        try:
            said += changes(*(store.load(one.reference, "bid", Bid) for one in (last, record)))
        except BadInput as error:
            said.append(f"The steps cannot be compared: {error}")
        return [f"Changed since revision {last.revision}:", *said, *_figures(last, record)]
    eve = record.day - ONE_DAY
    if last := standing(store.records(eve, eve)[0], record.market).get(eve):
        return ["It is this auction's first bid. Changed since the day before:", *_figures(last, record)]
    return ["It is this auction's first bid, so nothing is out that it could have changed."]


def _figures(before: Record, after: Record) -> list[str]:
    if not (before.outcome and after.outcome):
        return []
    figures = (
        ("Expected profit", "expected_eur", "EUR"),
        ("Output", "sold_mwh", "MWh"),
        ("Demand", "bought_mwh", "MWh"),
    )
    return [
        f"{label} goes from {old:,.0f} to {new:,.0f} {unit}."
        for label, key, unit in figures
        if round(old := getattr(before.outcome, key)) != round(new := getattr(after.outcome, key))
    ]


def changes(before: Bid, after: Bid) -> list[str]:
    hours = DeliveryDay(after.day).period_hours
    found = [
        f"{name} follows the profile {profile}, not {before.profiles.get(name)}."
        for name, profile in after.profiles.items()
        if before.profiles.get(name) != profile
    ]
    old, new = _steps(before), _steps(after)
    for name in {**old, **new}:
        was, now = old.get(name, set()), new.get(name, set())
        if periods := {step[0] for step in was ^ now}:
            more = (sum(step[-1] for step in now) - sum(step[-1] for step in was)) * hours
            found.append(f"{name}: {len(periods)} periods changed, {more:+,.1f} MWh in all.")
    return found or ["The steps are the same; the schedule or the documents changed."]


def _steps(bid: Bid) -> dict[str, set[tuple[int, float, float]]]:
    steps: dict[str, set[tuple[int, float, float]]] = {}
    for energy in bid.energy:
        name = f"{energy.unit} {energy.side}s" if bid.market.auction.number else energy.unit
        steps.setdefault(name, set()).add((energy.period, energy.price_eur_mwh, energy.mw))
    for reserve in bid.reserve:
        steps.setdefault(f"{reserve.direction.title()} reserve", set()).add(
            (reserve.period, reserve.price_eur_mw, reserve.mw)
        )
    for one in bid.balancing:
        steps.setdefault(f"{one.direction.title()} energy", set()).add((one.period, one.price_eur_mwh, one.mw))
    return steps
