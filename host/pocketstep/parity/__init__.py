"""Checks that the host and MicroPython run the core alike, sample by sample."""

__all__ = ["check"]
