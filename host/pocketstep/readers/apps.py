"""Recognises the app that wrote a table by its header, and knows the unit that it uses."""

import re
from typing import NamedTuple


class App(NamedTuple):
    """The app that wrote a table."""

    name: str = ""
    unit: str = ""  # of its acceleration without gravity, where the header names none
    gravity_hint: str = ""


_APPS = (
    (
        r"(^|,)seconds_elapsed,",
        App(
            "Sensor Logger",
            "m/s²",
            "Sensor Logger keeps gravity in other files: give the whole zip or folder.",
        ),
    ),
    (r"^time \(s\),([a-z ]+ )?x \(m/s\^2\)", App("phyphox", "m/s²")),
    (r"^time,(.*,)?(gfx|atotal|at\b|wx)", App("Physics Toolbox", "m/s²")),
)


def app_of(header: list[str], form: str) -> App:
    """Return the app that writes such a header; its name is empty if none is known to."""
    text = ",".join(header).lower()
    if form == "MAT-file" and text == "timestamp,x,y,z":
        return App("MATLAB Mobile", "m/s²")
    return next((app for pattern, app in _APPS if re.search(pattern, text)), App())
