"""Gives a portfolio's notices, from its own file and from the store, as they stood at a moment."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import TYPE_CHECKING

from rvpp.errors import BadInput
from rvpp.grouped_warnings import first_few
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant, madrid_date
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import NO_END, Notice, binding, require_sound, standing_at
from rvpp.store.kept_notices import CopyOfTheFile, KeptNotices
from rvpp.store.runs import Store
from rvpp.values import read_bytes

if TYPE_CHECKING:
    from rvpp.sources.formats.notices import NoticeTable

_INSTRUCTIONS = ("offer", "price")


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
        """Returns the notices that have not ended. The store's come first, since only they can be cancelled."""
        coming = [notice for notice in self.standing(moment) if notice.end > moment]
        return sorted(coming, key=lambda notice: (notice.by is None, notice.start))

    def over(self, moment: datetime) -> list[Notice]:
        """Returns the notices that have run out, were ended or never applied, the latest first."""
        ended = [notice for notice in self.notices if notice.cancelled_at or notice.end <= moment]
        return sorted(ended, key=lambda notice: notice.voided_at or notice.cancelled_at or notice.end, reverse=True)

    def on(self, day: date, moment: datetime) -> tuple[list[Notice], list[str]]:
        """Returns the notices to obey on a day, and why any other is left out. Caps win a contradiction."""
        start, end = DeliveryDay(day).start, DeliveryDay(day).end
        touching = standing_at([notice for notice in self.notices if notice.start < end and start < notice.end], moment)
        touching = [notice for notice in touching if notice.overlaps(start, end)]
        caps, cap_faults = self._sound([notice for notice in touching if notice.kind not in _INSTRUCTIONS], None)
        caps = binding(caps, day)
        instructions, faults = self._sound([notice for notice in touching if notice.kind in _INSTRUCTIONS], caps)
        return [*caps, *instructions], first_few([*cap_faults, *faults])

    def faults_from(self, day: date) -> list[str]:
        """Returns the faults of that day and all later ones, since a mistake in an outage is best found early."""
        coming = [notice for notice in self.standing(NO_END) if notice.end > instant(day)]
        days = sorted({max(day, madrid_date(notice.start)) for notice in coming if notice.kind in _INSTRUCTIONS})
        _, faults = self._sound([notice for notice in coming if notice.kind not in _INSTRUCTIONS], None)
        faults += [fault for coming_day in days for fault in self.on(coming_day, NO_END)[1]]
        return first_few(list(dict.fromkeys(faults)))

    def _sound(self, notices: list[Notice], beside: list[Notice] | None) -> tuple[list[Notice], list[str]]:
        """Returns the sound notices and the faults. Without `beside` they are caps, which never contradict."""
        sound: list[Notice] = []
        faults = []
        passed = set()
        for notice in notices:
            try:
                if beside is not None:
                    require_sound(self.portfolio, notice, [*beside, *sound])
                elif (key := (notice.kind, notice.unit, notice.kind == "available" and notice.value)) not in passed:
                    require_sound(self.portfolio, notice, [])
                    passed.add(key)
                sound.append(notice)
            except BadInput as error:
                faults.append(f"Notice {notice.id} ({notice}): {error}")
        return sound, faults


def read_notices(portfolio: Portfolio, since: date, concern_from: date | None = None) -> Noticeboard:
    """Reads the notices that reach `since`. A faulty row is reported unless it ended before `concern_from`."""
    notices, faults = KeptNotices(portfolio.address("store")).read(since)
    if portfolio.notices.path is None:
        return Noticeboard(portfolio, notices, faults)
    start = instant(since)
    concern_from = concern_from or since
    try:
        table = _table(portfolio, read_bytes(portfolio.path(portfolio.notices.path)))
    except BadInput as error:
        kept = [notice for notice in _as_last_read(portfolio, concern_from) if notice.end > start]
        fault = f"{error} Its notices stand as the last bid read them." if kept else str(error)
        return Noticeboard(portfolio, [*kept, *notices], [*faults, fault], file_fault=str(error))
    row_faults = [text for until, text in table.faults if until > instant(concern_from)]
    notes = [text for until, text in table.notes if until > instant(concern_from)]
    recent = [notice for notice in table.notices if notice.end > start]
    return Noticeboard(portfolio, [*recent, *notices], [*faults, *first_few(row_faults)], first_few(notes))


def keep_a_copy(portfolio: Portfolio) -> None:
    """Keeps a copy of the desk's file while it can be read, since an outage does not end with a lost file."""
    if portfolio.notices.path is not None:
        with suppress(BadInput, OSError):
            raw = read_bytes(portfolio.path(portfolio.notices.path))
            _table(portfolio, raw)
            CopyOfTheFile(portfolio.address("store")).keep(raw)


def _table(portfolio: Portfolio, raw: bytes) -> "NoticeTable":
    # The Desk loads pandas only where there is a table.
    from rvpp.sources.formats.notices import read_notice_table, with_known_units

    table = read_notice_table(raw, str(portfolio.path(portfolio.notices.path or "")), portfolio.notices)
    return replace(table, notices=with_known_units(table.notices, portfolio.names))


def _as_last_read(portfolio: Portfolio, day: date) -> list[Notice]:
    """Returns the notices of the store's copy of the file, or else of the runs of that day and the next."""
    with suppress(BadInput):
        if raw := CopyOfTheFile(portfolio.address("store")).read():
            return _table(portfolio, raw).notices
    records, _ = Store(portfolio.address("store")).records(day, day + ONE_DAY)
    newest = {record.day: record for record in records if record.mode == "live" and record.series}
    from_file = (notice for record in newest.values() for notice in record.notices if notice.by is None)
    return list({str(notice): notice for notice in from_file}.values())
