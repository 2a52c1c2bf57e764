"""Live samples from an Arduino sketch that prints three numbers a line. Internal."""

__all__: list[str] = []
