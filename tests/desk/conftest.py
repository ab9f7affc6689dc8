from tests.pipeline.conftest import bid_at, no_child

__all__ = ["bid_at", "no_child"]
