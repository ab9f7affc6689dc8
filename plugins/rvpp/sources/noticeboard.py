"""A portfolio's notices, from its own file and from the store, as they stood at a moment."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING

from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import NO_END, Notice, binding, require_sound, standing_at
from rvpp.store.kept_notices import CopyOfTheFile, KeptNotices
from rvpp.store.runs import Store
from rvpp.values import read_bytes

if TYPE_CHECKING:
    from rvpp.sources.formats.notices import NoticeTable

_ORDERS = ("offer", "price")
_MOST_SAID = 10


@dataclass(frozen=True)
class Noticeboard:
    portfolio: Portfolio
    notices: list[Notice] = field(default_factory=list)
    """Cancelled and later ones too."""
    faults: list[str] = field(default_factory=list)
    """Rows and files that cannot be read."""
    notes: list[str] = field(default_factory=list)
    file_fault: str | None = None
    """Set if the desk's file as a whole cannot be read."""

    def standing(self, moment: datetime) -> list[Notice]:
        return standing_at(self.notices, moment)

    def not_over(self, moment: datetime) -> list[Notice]:
        """Those of the store come first, since only they can be cancelled."""
        coming = [notice for notice in self.standing(moment) if notice.end > moment]
        return sorted(coming, key=lambda notice: (notice.by is None, notice.start))

    def on(self, day: date, moment: datetime) -> tuple[list[Notice], list[str]]:
        """Those to obey on a day, and why any other is left out. Caps go first, so that they win a contradiction."""
        start, end = DeliveryDay(day).start, DeliveryDay(day).end
        touching = standing_at([notice for notice in self.notices if notice.start < end and start < notice.end], moment)
        touching = [notice for notice in touching if notice.overlaps(start, end)]
        caps, faults = self._sound([one for one in touching if one.kind not in _ORDERS], None)
        caps = binding(caps, day)
        restrictions, more = self._sound([one for one in touching if one.kind in _ORDERS], caps)
        return [*caps, *restrictions], _few([*faults, *more])

    def faults_from(self, day: date) -> list[str]:
        """A mistake in next month's outage is best found today."""
        coming = [notice for notice in self.standing(NO_END) if notice.end > instant(day)]
        days = sorted({max(day, madrid_date(notice.start)) for notice in coming if notice.kind in _ORDERS})
        faults = self._sound([notice for notice in coming if notice.kind not in _ORDERS], None)[1]
        return _few(list(dict.fromkeys([*faults, *(fault for one in days for fault in self.on(one, NO_END)[1])])))

    def _sound(self, notices: list[Notice], beside: list[Notice] | None) -> tuple[list[Notice], list[str]]:
        """Without `beside`, they are caps, which never contradict each other."""
        sound: list[Notice] = []
        faults, passed = [], set()
        for notice in notices:
            try:
                if beside is not None:
                    require_sound(self.portfolio, notice, [*beside, *sound])
                elif (alike := (notice.kind, notice.unit, notice.kind == "available" and notice.value)) not in passed:
                    require_sound(self.portfolio, notice, [])
                    passed.add(alike)
                sound.append(notice)
            except BadInput as error:
                faults.append(f"Notice {notice.id} ({notice}): {error}")
        return sound, faults


def read_notices(portfolio: Portfolio, since: date, concern_from: date | None = None) -> Noticeboard:
    """Those that reach `since` or later. A faulty row is reported unless it ended before `concern_from`."""
    notices, faults = KeptNotices(portfolio.address("store")).read(since)
    if portfolio.notices.path is None:
        return Noticeboard(portfolio, notices, faults)
    start, concern = instant(since), instant(concern_from or since)
    try:
        typed = _table(portfolio, read_bytes(portfolio.path(portfolio.notices.path)))
    except BadInput as error:
        kept = [one for one in _as_last_read(portfolio, concern_from or since) if one.end > start]
        fault = str(error) + " Its notices stand as the last bid read them." * bool(kept)
        return Noticeboard(portfolio, [*kept, *notices], [*faults, fault], file_fault=str(error))
    more, notes = ([text for until, text in said if until > concern] for said in (typed.faults, typed.notes))
    recent = [notice for notice in typed.notices if notice.end > start]
    return Noticeboard(portfolio, [*recent, *notices], [*faults, *_few(more)], _few(notes))


def keep_a_copy(portfolio: Portfolio) -> None:
    """Of the desk's file, while it can be read. An outage does not end with a lost file."""
    if portfolio.notices.path is not None:
        with suppress(BadInput, OSError):
            _table(portfolio, raw := read_bytes(portfolio.path(portfolio.notices.path)))
            CopyOfTheFile(portfolio.address("store")).keep(raw)


def _table(portfolio: Portfolio, raw: bytes) -> "NoticeTable":
    # The Desk loads pandas only where there is a table.
    from rvpp.sources.formats.notices import read_notice_table, with_known_units

    typed = read_notice_table(raw, str(portfolio.path(portfolio.notices.path or "")), portfolio.notices)
    return replace(typed, notices=with_known_units(typed.notices, portfolio.names))


def _few(texts: list[str]) -> list[str]:
    """A table's rows often share one mistake."""
    return texts if len(texts) <= _MOST_SAID else [*texts[:_MOST_SAID], f"There are {len(texts) - _MOST_SAID:,} more."]


def _as_last_read(portfolio: Portfolio, day: date) -> list[Notice]:
    """From the store's copy of the file. Without one, the runs of that day and the next have their own notices."""
    with suppress(BadInput):
        if raw := CopyOfTheFile(portfolio.address("store")).read():
            return _table(portfolio, raw).notices
    records, _ = Store(portfolio.address("store")).records(day, day + ONE_DAY)
    newest = {record.day: record for record in records if record.mode == "live" and record.series}
    typed = (notice for record in newest.values() for notice in record.notices if notice.by is None)
    return list({str(notice): notice for notice in typed}.values())
