"""Live samples from an Arduino sketch that prints three numbers a line."""
