"""Shows results in the terminal and as HTML. Internal, but for `monitor` and `report`."""

__all__: list[str] = []
