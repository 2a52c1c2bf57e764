"""The step counter and the wire format: integers only, the same source on board and host."""

from .step_counter import StepCounter

__all__ = ("StepCounter",)
