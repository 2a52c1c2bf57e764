"""The simulated radio: its chip, a peer's end of a connection, and the way there from bleak."""
