from datetime import timedelta

import pytest

from tests.pipeline.solving import no_child
from tests.support import DAY, publish

__all__ = ["no_child"]


@pytest.fixture
def bid_at(set_clock):
    def bid(settings, market, day=DAY, minutes_in=2, **options):
        set_clock(settings.schedule.start(day, market) + timedelta(minutes=minutes_in))
        return publish(settings, market=market, day=day, **options)

    return bid
