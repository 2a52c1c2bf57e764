"""The live dashboard in a terminal."""

from pocketstep.views.monitor.dashboard import clock, dashboard, plain_line

__all__ = ["clock", "dashboard", "plain_line"]
