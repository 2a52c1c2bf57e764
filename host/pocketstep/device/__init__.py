"""The host's side of a board: find it, talk to it, install on it, read from it."""

__all__ = ["board", "calibration", "capture", "doctor", "flash", "history", "opening", "usb"]
