"""Draws docs/images/algorithm.svg: the real core at work on a synthetic signal."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from pocketstep.core.parameters import load_params
from pocketstep.core.replay import SIGNAL_DELAY, Replay
from pocketstep.recording import Recording, synthetic
from stepcore.units import MOVING, ONE_G, RATE_HZ, WALKING

_OUTPUT = Path(__file__).resolve().parents[1] / "docs" / "images" / "algorithm.svg"
_INK, _GREEN, _RED, _AMBER = "#27364a", "#15803d", "#c2410c", "#d9a21b"


def draw() -> Figure:
    """Return the figure: two stray steps, a rest, then a walk of ten."""
    accel_g = np.concatenate([synthetic.walk(steps, rest_s=1.4)[1] for steps in (2, 10)])
    time_s = np.arange(len(accel_g)) / RATE_HZ
    run = Replay(explain=True)
    traces = [run.trace(block) for block in Recording(time_s, accel_g).blocks()]
    state, steps, stddev, signal, _ = np.concatenate(traces, axis=1)
    count = run.result()
    time_s = time_s[: len(state)]

    figure = Figure(figsize=(9, 6.4), layout="constrained")
    raw, energy, peaks, total = figure.subplots(4, sharex=True)
    raw.plot(time_s, np.linalg.norm(accel_g[: len(state)], axis=1), color=_INK, lw=0.9)
    raw.set(ylabel="g")
    raw.set_title("Magnitude at 100 Hz (synthetic): two stray steps, then a walk", loc="left")

    energy.plot(time_s, stddev / 1000, color=_INK, lw=1.2)
    threshold = load_params("default")["walk_threshold"]
    energy.axhline(threshold, color=_AMBER, ls="--", label="walk_threshold")
    energy.set(ylabel="g²")
    energy.set_title("1. The energy's deviation wakes the counter", loc="left")

    shifted_s, level_g = time_s - SIGNAL_DELAY / RATE_HZ, signal / ONE_G
    peaks.plot(shifted_s, level_g, color=_INK, lw=1.2)
    refused_s = [at for at, _ in count.refused]
    for times, mark, colour, label in (
        (count.step_times_s, "o", _GREEN, "step"),
        (refused_s, "X", _RED, "refused"),
    ):
        peaks.plot(times, np.interp(times, shifted_s, level_g), mark, color=colour, label=label)
    peaks.set(ylabel="g")
    peaks.set_title("2, 3. The finder offers candidates, and the gate judges them", loc="left")

    total.step(time_s, steps, color=_INK, lw=1.4, where="post")
    for value, colour, label in ((MOVING, _AMBER, "moving"), (WALKING, _GREEN, "walking")):
        total.fill_between(
            time_s, 0, steps[-1], where=state == value, color=colour, alpha=0.2, lw=0, label=label
        )
    total.set(ylabel="steps", xlabel="seconds", xlim=(0, time_s[-1]))
    total.set_title("4. Pending steps are credited together, later ones at once", loc="left")

    for axes in (energy, peaks, total):
        axes.legend(loc=(0.28, 0.55), frameon=False, fontsize=9)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def main() -> None:
    """Write the figure."""
    with rc_context({"svg.hashsalt": "pocketstep", "svg.fonttype": "none", "font.size": 9}):
        draw().savefig(_OUTPUT, metadata={"Date": None})
    print(_OUTPUT)


if __name__ == "__main__":
    main()
