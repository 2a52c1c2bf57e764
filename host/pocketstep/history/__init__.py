"""Steps over months: the archive on the computer, dating afterwards, today's steps. Internal."""
