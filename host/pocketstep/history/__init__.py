"""Steps over months: the archive on the computer, dating afterwards, and today's steps."""

__all__ = ["archive", "dating"]
