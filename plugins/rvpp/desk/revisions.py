"""Tells what changed from one bid to the next."""

from collections import defaultdict
from typing import NamedTuple

from rvpp.desk.standing_bids import DayRuns
from rvpp.errors import BadInput
from rvpp.market.bid import Bid
from rvpp.market.calendar import ONE_DAY, DeliveryDay
from rvpp.portfolio.model import Portfolio
from rvpp.store.record import Record
from rvpp.store.runs import Store, standing


def what_changed(store: Store, record: Record) -> list[str]:
    """Tells the approver what changed since the revision that stands, or else since the day before."""
    runs = DayRuns.of(store.load(record.reference, "portfolio", Portfolio), record.day)
    return [*(file.error for file in runs.damaged), *_since_the_last(store, record, runs.records)]


def _since_the_last(store: Store, record: Record, runs: list[Record]) -> list[str]:
    if last := standing(runs, record.market).get(record.day):
        known = {str(notice) for notice in last.notices}
        now_known = {str(notice) for notice in record.notices}
        lines = [f"New notice: {text}." for text in sorted(now_known - known)]
        lines += [f"Notice gone: {text}." for text in sorted(known - now_known)]
        try:
            lines += changes(store.load(last.reference, "bid", Bid), store.load(record.reference, "bid", Bid))
        except BadInput as error:
            lines.append(f"The steps cannot be compared: {error}")
        return [f"Changed since revision {last.revision}:", *lines, *_figures(last, record)]
    eve = record.day - ONE_DAY
    if last := standing(store.records(eve, eve)[0], record.market).get(eve):
        return ["It is this auction's first bid. Changed since the day before:", *_figures(last, record)]
    return ["It is this auction's first bid, so nothing is out that it could have changed."]


def _figures(before: Record, after: Record) -> list[str]:
    if not (before.outcome and after.outcome):
        return []
    figures = (
        ("The profit's P10", before.outcome.profit_p10_eur, after.outcome.profit_p10_eur, "EUR"),
        ("Expected profit", before.outcome.expected_eur, after.outcome.expected_eur, "EUR"),
        ("Output", before.outcome.sold_mwh, after.outcome.sold_mwh, "MWh"),
        ("Demand", before.outcome.bought_mwh, after.outcome.bought_mwh, "MWh"),
    )
    return [
        f"{label} goes from {old:,.0f} to {new:,.0f} {unit}."
        for label, old, new, unit in figures
        if old is not None and new is not None and round(old) != round(new)
    ]


def changes(before: Bid, after: Bid) -> list[str]:
    hours = DeliveryDay(after.day).period_hours
    lines = [
        f"{name} follows the profile {profile}, not {before.profiles.get(name)}."
        for name, profile in after.profiles.items()
        if before.profiles.get(name) != profile
    ]
    old, new = _steps(before), _steps(after)
    for name in {**old, **new}:
        if periods := {step.period for step in old[name] ^ new[name]}:
            more_mwh = (sum(step.mw for step in new[name]) - sum(step.mw for step in old[name])) * hours
            lines.append(f"{name}: {len(periods)} periods changed, {more_mwh:+,.1f} MWh in all.")
    return lines or ["The steps are the same; the schedule or the documents changed."]


class _ComparedStep(NamedTuple):
    period: int
    price: float
    mw: float


def _steps(bid: Bid) -> defaultdict[str, set[_ComparedStep]]:
    steps = defaultdict(set)
    for energy in bid.energy:
        name = f"{energy.unit} {energy.side}s" if bid.market.auction.number else energy.unit
        steps[name].add(_ComparedStep(energy.period, energy.price_eur_mwh, energy.mw))
    for band in bid.reserve:
        steps[f"{band.direction.title()} reserve"].add(_ComparedStep(band.period, band.price_eur_mw, band.mw))
    for offer in bid.balancing:
        steps[f"{offer.direction.title()} energy"].add(_ComparedStep(offer.period, offer.price_eur_mwh, offer.mw))
    return steps
