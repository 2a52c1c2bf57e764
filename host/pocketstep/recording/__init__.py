"""A recording of acceleration: its model, its dates, its writer, and its resampling to 100 Hz."""

from pocketstep.recording.info import Info, counted
from pocketstep.recording.model import Recording, Stream
from pocketstep.recording.warning import PocketstepWarning, warn_about

__all__ = ["Info", "PocketstepWarning", "Recording", "Stream", "counted", "warn_about"]
