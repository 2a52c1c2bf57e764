"""Builds the .mpy files that go onto a board from the firmware's and stepcore's source."""

__all__ = ["build", "library"]
