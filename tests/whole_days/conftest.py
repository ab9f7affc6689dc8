from datetime import UTC, datetime

import pytest

from rvpp.market.calendar import MADRID


@pytest.fixture
def at(rvpp, set_clock, no_child):
    """The command line at a moment, or at a time on Madrid's clock."""

    def run(now, *arguments):
        now = datetime.fromisoformat(now).replace(tzinfo=MADRID) if isinstance(now, str) else now
        set_clock(now.astimezone(UTC))
        return rvpp(*arguments)

    return run
