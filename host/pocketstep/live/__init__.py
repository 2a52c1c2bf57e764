"""Live samples from a board or a sketch, and what `monitor` and `record` do with them."""

__all__ = ["feed", "monitor", "record", "stream"]
