"""A recording of acceleration: its model, its writer, and its way to the core's 100 Hz integers."""

from pocketstep.recording.model import Info, Recording, Stream, counted

__all__ = ["Info", "Recording", "Stream", "counted"]
