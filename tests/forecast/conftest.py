import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def _one_thread():
    """As in a run. On matrices this small, further threads only spin."""
    with threadpool_limits(1):
        yield
