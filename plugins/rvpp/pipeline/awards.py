"""Telling the desk, once, that an award is not what our steps clear to."""

import hashlib
from collections.abc import Callable, Iterable
from datetime import date

from rvpp.pipeline.alerts import Alert
from rvpp.portfolio.model import Portfolio
from rvpp.store import files

_ADVICE = "Did the upload fail, or has REE cut a unit? Later bids and the settlement go by the award."


def tell_once(portfolio: Portfolio, day: date, differences: Iterable[str], send: Callable[[Alert], bool]) -> None:
    """Each later run and the watch come across the same difference. The store remembers which were told."""
    folder = files.locate(portfolio.address("store")) / "told" / str(day)
    marks = {text: folder / hashlib.sha256(text.encode()).hexdigest()[:16] for text in differences}
    new = [text for text, mark in marks.items() if not files.exists(mark)]
    if new and send(Alert("award", portfolio.name, "\n".join([*new, _ADVICE]), day)):
        for text in new:
            files.write(marks[text], text.encode())
