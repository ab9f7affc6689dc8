"""Compares a day's facts with those that it was last settled on."""

from collections.abc import Collection, Iterable, Iterator
from typing import Literal

import numpy as np

from rvpp.account.facts import AWARDS, FORECASTS, Fact, Facts, FactType
from rvpp.market.auctions import Market
from rvpp.values import Frozen

ChangeKind = Literal["price", "meter", "award", "contract", "notice", "trade", "bid", "imbalance charge", "level"]
_KINDS: dict[FactType, ChangeKind] = {
    **dict.fromkeys(("price", "cancelled", "annulled"), "price"),
    **dict.fromkeys((*AWARDS, "activation"), "award"),
    **dict.fromkeys(("contract", "hedge"), "contract"),
    **dict.fromkeys(("actual", "meter", "level"), "meter"),
}
_TERMS = {"kind", "units", "price_eur_mwh", "share", "min_price_eur_mwh", "mw", "market_share"}
_TRADED = {"id", "side", "start", "end", "mw", "price_eur_mwh", "market"}
_SAME = 1e-6
_Key = tuple[FactType, str, Market | None]


class Change(Frozen):
    """One reason why a day was settled again."""

    kind: ChangeKind
    subject: str = ""
    """A price series, a unit, a bidding unit or a contract."""


def changes(before: Facts, after: Facts) -> list[Change]:
    return list(dict.fromkeys([*changed_series(before, after), *_other_changes(before, after)]))


def changed_series(before: Facts, after: Facts, topics: Collection[FactType] = _KINDS) -> Iterator[Change]:
    for topic, subject, market in dict.fromkeys([*_keys(before), *_keys(after)]):
        old, new = (facts.newest(topic, subject, market) for facts in (before, after))
        if topic in topics and not np.allclose(old, new, rtol=0, atol=_SAME, equal_nan=True):
            yield Change(kind=_KINDS[topic], subject=subject.partition("/")[0])


def with_what_was_known(facts: Facts, before: Facts) -> Facts:
    """Returns the facts with the values, notices and trades that their files no longer hold.

    Desks archive old files and cut old rows, and neither takes back what those said.
    """
    restored = []
    for topic, subject, market in _keys(before):
        old, new = (known.newest(topic, subject, market) for known in (before, facts))
        if (np.isnan(new) & ~np.isnan(old)).any():
            last = before.about(topic, subject, market)[-1]
            restored.append(last.replace(values=np.where(np.isnan(new), old, new), known_at=facts.now))
    notices = [notice for notice in before.notices if notice.by is None]
    trades = [trade for trade in before.trades if trade.origin]
    return facts.also(restored).replace(
        notices=[*facts.notices, *([] if any(notice.by is None for notice in facts.notices) else notices)],
        trades=[*facts.trades, *([] if any(trade.origin for trade in facts.trades) else trades)],
    )


def without_stand_ins(facts: Facts, units: Collection[str]) -> Facts:
    """Returns the facts without the forecasts that stood in for those units' readings."""

    def stands_in(fact: Fact) -> bool:
        return fact.topic == "actual" and fact.word == "own" and fact.subject in units

    return facts.replace(series=[fact for fact in facts.series if not stands_in(fact)])


def _keys(facts: Facts) -> list[_Key]:
    told = (fact for fact in facts.series if fact.topic not in FORECASTS)
    return list(dict.fromkeys((fact.topic, fact.subject, fact.market) for fact in told))


def _other_changes(before: Facts, after: Facts) -> Iterator[Change]:
    def terms(facts: Facts) -> dict[ChangeKind, Iterable[tuple[str, str]]]:
        return {
            "contract": ((contract.name, contract.model_dump_json(include=_TERMS)) for contract in facts.contracts),
            "notice": ((notice.unit, str(notice)) for notice in facts.standing_notices),
            "trade": ((trade.unit, trade.model_dump_json(include=_TRADED)) for trade in facts.standing_trades),
            "bid": (("", bid.model_dump_json()) for bid in facts.bids.values()),
            "imbalance charge": [("", str(facts.imbalance_charge_eur_mwh))],
            "level": ((name, f"{opening.mwh:.3f}") for name, opening in facts.opening.items()),
        }

    old = terms(before)
    for kind, new in terms(after).items():
        for subject, _ in sorted(set(old[kind]) ^ set(new)):
            yield Change(kind=kind, subject=subject)
