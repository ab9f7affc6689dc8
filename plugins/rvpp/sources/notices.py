"""A portfolio's notices, from its own file and from the store, as they stood at a moment."""

from dataclasses import dataclass, field
from datetime import date, datetime

from rvpp.errors import BadInput
from rvpp.market.calendar import ONE_DAY, DeliveryDay, instant
from rvpp.portfolio.model import Portfolio
from rvpp.portfolio.notices import Notice, require_sound, standing_at
from rvpp.store.notices import KeptNotices
from rvpp.store.runs import Store
from rvpp.values import read_bytes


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

    def on(self, day: date, moment: datetime) -> tuple[list[Notice], list[str]]:
        """Those to obey on a day, and why any other is left out. Caps go first, so that they win a contradiction."""
        delivery, faults = DeliveryDay(day), []
        sound: list[Notice] = []
        touching = [notice for notice in self.standing(moment) if notice.overlaps(delivery.start, delivery.end)]
        for notice in sorted(touching, key=lambda notice: notice.kind in ("offer", "price")):
            try:
                require_sound(self.portfolio, notice, sound)
                sound.append(notice)
            except BadInput as error:
                faults.append(f"Notice {notice.id} ({notice}): {error}")
        return sound, faults


def read_notices(portfolio: Portfolio, since: date, concern_from: date | None = None) -> Noticeboard:
    """Those that reach `since` or later. A faulty row is reported unless it ended before `concern_from`."""
    notices, faults = KeptNotices(portfolio.address("store")).read(since)
    if portfolio.notices.path is None:
        return Noticeboard(portfolio, notices, faults)
    from rvpp.sources.notice_rows import read_notice_table  # The Desk loads pandas only where there is a table.

    file = portfolio.path(portfolio.notices.path)
    try:
        typed = read_notice_table(read_bytes(file), str(file), portfolio.notices, concern_from or since)
    except BadInput as error:
        kept = _as_last_read(portfolio, concern_from or since)
        fault = str(error) + " Its notices stand as the last bid read them." * bool(kept)
        return Noticeboard(portfolio, [*kept, *notices], [*faults, fault], file_fault=str(error))
    recent = [notice for notice in typed.notices if notice.end > instant(since)]
    return Noticeboard(portfolio, [*recent, *notices], [*faults, *typed.faults], typed.notes)


def _as_last_read(portfolio: Portfolio, day: date) -> list[Notice]:
    """The file's notices of that day and the next, from the runs' copies. An outage does not end with a lost file."""
    records, _ = Store(portfolio.address("store")).records(day, day + ONE_DAY)
    newest = {record.day: record for record in records if record.mode == "live" and record.series}
    typed = (notice for record in newest.values() for notice in record.notices if notice.by is None)
    return list({str(notice): notice for notice in typed}.values())
