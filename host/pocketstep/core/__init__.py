"""The board's step counter on the host: its parameters, and replay."""

__all__ = ["parameters", "replay"]
