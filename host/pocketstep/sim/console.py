"""Runs a simulator until it is stopped, and lets its user handle the board by typing."""

import contextlib
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable

from pocketstep.errors import PocketstepError
from pocketstep.recording import synthetic
from pocketstep.sim.motion import POSES
from pocketstep.sim.simulator import Simulator

HELP = (
    f"Type play [FILE], a pose ({' '.join(POSES)}: the axis that points up), "
    "unplug, plug, reset or quit."
)
DEMO_WALK = f"the demo's synthetic walk of {synthetic.DEMO_STEPS} steps"
_POLL_S = 0.05
_LAST_READ_S = 60.0  # how long a host gets to read the last output
_MAX_LINE_BYTES = 8192


def run_typed_line(simulator: Simulator, line: str) -> str:
    """Do what was typed, and return what to say about it."""
    word, _, rest = line.strip().partition(" ")
    rest = rest.strip()
    if word == "play":
        if rest or simulator.has_recording:
            simulator.play(rest or None)
            return ""
        simulator.play(synthetic.demo())
        return f"This is {DEMO_WALK}."
    if word == "pose" or word in POSES:
        simulator.pose(rest if word == "pose" else word)
        return f"The board rests at {rest or word}."
    actions = {
        "unplug": (simulator.unplug, "The cable is out; the board runs on."),
        "plug": (simulator.plug, "The cable is in."),
        "reset": (simulator.power_cycle, "The power was cut, and is back."),
    }
    if word not in actions:
        return HELP if word else ""
    action, outcome = actions[word]
    action()
    return outcome


def _read_lines(lines: queue.SimpleQueue[str]) -> None:
    # Unbuffered, since a thread that waits inside sys.stdin keeps Python from ending cleanly.
    partial = b""
    while True:
        try:
            data = os.read(0, _MAX_LINE_BYTES)
        except OSError:
            time.sleep(1)  # A job in the background has no keyboard, for now.
            continue
        *whole, partial = (partial[:_MAX_LINE_BYTES] + (data or b"\n")).split(b"\n")
        for line in whole:
            lines.put(os.fsdecode(line))
        if not data:
            return


def serve(simulator: Simulator, say: Callable[[str], None], until_end: bool = False) -> None:
    """Serve until "quit", Ctrl-C or SIGTERM; if so asked, until the recording has ended."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: lines.put("quit"))
        if sys.platform != "win32":
            signal.signal(signal.SIGHUP, lambda *_: lines.put("quit"))
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or a background job would be stopped
    threading.Thread(target=_read_lines, args=(lines,), daemon=True).start()
    started_at_s, ended = None, False
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            simulator.check()
            finished = simulator.finished.is_set()
            if simulator.started_at_s != started_at_s:
                started_at_s, ended = simulator.started_at_s, False
                say(f"Playing {simulator.duration_s:.1f} s.")
            elif finished and not ended:
                ended = True
                say("The recording has ended; the board lies still.")
                if until_end:
                    simulator.drain(_LAST_READ_S)
                    return
            try:
                line = lines.get(timeout=_POLL_S)
                if line.strip() in ("quit", "exit"):
                    return
                outcome = run_typed_line(simulator, line)
            except queue.Empty:
                continue
            except PocketstepError as error:
                outcome = str(error)
            if outcome:
                say(outcome)


obey, attend = run_typed_line, serve  # the released names
