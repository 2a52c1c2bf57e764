"""The report's spectrum of the acceleration's magnitude, with the step frequency marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pocketstep.core.replay import Count
from pocketstep.counting import activity
from pocketstep.methods.signal import Floats, Signal, joined, lengths
from pocketstep.views import page
from stepcore.units import ONE_G, RATE_HZ

_WINDOW = 8 * RATE_HZ  # samples: tells 7.5 steps a minute apart
_PADDED = 4 * _WINDOW  # more points on each peak, so that its top can be read off
_WINDOWS_AT_ONCE = 100
_TOP_HZ = 8
_FREQUENCY_HZ = np.fft.rfftfreq(_PADDED, 1 / RATE_HZ).astype(np.float64)


class Spectrum:
    """The mean spectrum of a recording's parts: of the walking, or of all if there is none."""

    def __init__(self) -> None:
        self._weighted = np.zeros(len(_FREQUENCY_HZ))  # density times samples
        self._samples = 0
        self._of_walking = False

    def add(self, signal: Signal, found: Count) -> None:
        """Take the next part, and a count that covers it."""
        if not self._of_walking and activity.cadence_spm(found):
            self._weighted[:], self._samples, self._of_walking = 0, 0, True
        magnitude = _magnitude(signal, found.walking if self._of_walking else None)
        self._weighted += _density(magnitude) * len(magnitude)
        self._samples += len(magnitude)

    def section(self, found: Count, rate_hz: float) -> page.Html:
        """Return the chart, given the whole count and the rate that it was recorded at."""
        return _section(self._weighted / max(self._samples, 1), found, rate_hz)


def spectrum_section(signal: Signal, found: Count) -> page.Html:
    """Return the chart of a recording in memory. Kept only because version 0.1.0 released it."""
    whole = Spectrum()
    whole.add(signal, found)
    return whole.section(found, signal.rate_hz)


def spectrum(signal: Signal, spans: Sequence[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Return frequencies in Hz and the power density in g²/Hz, over `spans` or, if none, all."""
    return _FREQUENCY_HZ.copy(), _density(_magnitude(signal, spans or None))


def _section(density: Floats, found: Count, rate_hz: float) -> page.Html:
    cadence_spm = activity.cadence_spm(found)
    shown = np.less_equal(_FREQUENCY_HZ, min(_TOP_HZ, rate_hz / 2))
    trace = {
        "x": _FREQUENCY_HZ[shown],
        "y": density[shown],
        "fill": "tozeroy",
        "fillcolor": page.COLORS[0] + "22",
        "line": {"width": 1.5},
        "hovertemplate": "%{x:.2f} Hz<br>%{y:.3~g} g²/Hz<extra></extra>",
    }
    layout = {
        "xaxis": {"title": {"text": "frequency (Hz)"}},
        "yaxis": {
            "title": {"text": "power density (g²/Hz)"},
            "rangemode": "tozero",
            "exponentformat": "e",
        },
        "margin": {"t": 26},
    }
    text = "Of the magnitude over the whole recording, since no bout has two steps."
    if cadence_spm:
        layout |= _step_marks(found, cadence_spm / 60)
        text = "Of the magnitude while walking. The band holds 90 % of the steps."
    return page.section("Spectrum", page.paragraph(text), page.chart([trace], layout, 280))


def _magnitude(signal: Signal, spans: Sequence[tuple[float, float]] | None) -> Floats:
    """Return the magnitude in g within `spans`, or all of it."""
    first_s = signal.blocks[0].start / RATE_HZ if signal.blocks else 0
    edges_s = np.array([span for span in spans or () if span[1] >= first_s], float).ravel()
    parts = []
    for block in signal.blocks:
        samples = block.samples
        if spans is not None:
            time_s = (block.start + np.arange(len(samples))) / RATE_HZ
            samples = samples[np.searchsorted(edges_s, time_s, "right") % 2 == 1]
        parts.append(lengths(samples / ONE_G))
    return joined(parts)


def _density(magnitude: Floats) -> Floats:
    """Return Welch's estimate: the mean power of Hann windows that overlap by half.

    SciPy's transforms one window at a time, which took a third of a long report's time.
    """
    density = np.zeros(len(_FREQUENCY_HZ))
    length = min(_WINDOW, len(magnitude))
    if length < 2:
        return density
    windows = sliding_window_view(magnitude, length)[:: length - length // 2]
    taper = np.hanning(length + 1)[:-1]
    for at in range(0, len(windows), _WINDOWS_AT_ONCE):
        some = windows[at : at + _WINDOWS_AT_ONCE]
        waves = np.fft.rfft((some - some.mean(axis=1, keepdims=True)) * taper, _PADDED)
        density += (waves.real**2 + waves.imag**2).sum(axis=0)
    density[1:-1] *= 2  # for the negative frequencies
    density /= len(windows) * RATE_HZ * np.sum(taper**2)
    return density


def _step_marks(found: Count, step_hz: float) -> dict[str, Any]:
    color = page.COLORS[3]
    low_hz, high_hz = np.nanpercentile(activity.cadence_curve(found)[1], (5, 95)) / 60
    tall = {"y0": 0, "y1": 1, "yref": "paper"}
    band = {"type": "rect", "x0": low_hz, "x1": high_hz, "fillcolor": color + "14"}
    mean = {"type": "line", "x0": step_hz, "x1": step_hz}
    caption = {"text": f"step frequency {step_hz:.2f} Hz", "font": {"color": color}}
    above = {"x": step_hz, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
    return {
        "shapes": [
            {**tall, **band, "line": {"width": 0}},
            {**tall, **mean, "line": {"color": color, "width": 1.5, "dash": "dot"}},
        ],
        "annotations": [caption | above],
    }
