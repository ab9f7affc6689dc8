"""The times of bidding whose defaults depend on the rest of a portfolio."""

from datetime import time

from rvpp.portfolio.schedule import by_stage

_UNTIL_THE_VIABLE_SCHEDULE = {"wait_until": time(14, 55)}
"""REE may take until then, and five minutes are enough for a bid that needs no approval."""
_RESERVE_AFTER_INTRADAY = {"start": time(15, 22), "wait_until": time(15, 30)}


def with_default_windows(data: object) -> object:
    """Of a portfolio that is not validated yet. A time that the user has set wins."""
    data = _first_intraday_waits_for_the_viable_schedule(data)
    return _reserve_after_the_first_intraday_result(data)


def _reserve_after_the_first_intraday_result(data: object) -> object:
    if not isinstance(data, dict):
        return data
    intraday, schedule = data.get("intraday"), by_stage(data.get("schedule", {}))
    auctions = intraday.get("auctions") if isinstance(intraday, dict) else None
    own = schedule.get("afternoon", {}) if isinstance(schedule, dict) else None
    if isinstance(auctions, list) and 1 in auctions and isinstance(own, dict):
        return data | {"schedule": schedule | {"afternoon": _RESERVE_AFTER_INTRADAY | own}}
    return data


def _first_intraday_waits_for_the_viable_schedule(data: object) -> object:
    def table(*keys: str) -> dict[str, object] | None:
        found = data
        for key in keys:
            found = found.get(key, {}) if isinstance(found, dict) else None
        return found if isinstance(found, dict) else None

    own, always_asks = table("schedule", "intraday_1"), (table("approval") or {}).get("when") == "always"
    if not isinstance(data, dict) or own is None or "gate" in own or always_asks or not table("awards"):
        return data
    window = _UNTIL_THE_VIABLE_SCHEDULE | own if data["awards"].get("viable") else own
    return data | {"schedule": data.get("schedule", {}) | {"intraday_1": window}}
