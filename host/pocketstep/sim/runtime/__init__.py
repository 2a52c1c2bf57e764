"""The part of a simulated board that runs inside MicroPython: modules, start-up, REPL. Internal."""

__all__: list[str] = []
