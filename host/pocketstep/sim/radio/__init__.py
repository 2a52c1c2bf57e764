"""The simulated radio: its chip, a peer's end of a connection, and bleak's backends. Internal."""

__all__: list[str] = []
