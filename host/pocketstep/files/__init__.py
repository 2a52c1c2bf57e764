"""Finds the board's source, writes output safely, and names missing packages. Internal."""

__all__: list[str] = []
