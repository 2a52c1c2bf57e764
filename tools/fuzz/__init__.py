"""Feeds damaged input to the readers and to the wire decoder. See `python -m tools.fuzz --help`."""
