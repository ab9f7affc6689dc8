from tests.pipeline.solving import no_child

__all__ = ["no_child"]
