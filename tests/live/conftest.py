"""The live feeds are tested against the same simulated boards as the other board commands."""

from tests.device.conftest import run, simulate, walk, walk_file  # noqa: F401
