"""The report's spectrum of the acceleration's magnitude, with the step frequency marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import welch

from pocketstep.core.replay import Count
from pocketstep.counting import activity
from pocketstep.methods.signal import Floats, Signal, join_blocks
from pocketstep.views import page
from stepcore.units import ONE_G, RATE_HZ

_WINDOW = 8 * RATE_HZ  # samples: tells 7.5 steps a minute apart
_PADDED = 4 * _WINDOW  # draws a peak round, so that its top can be read off
_BATCH = 250 * _WINDOW  # Welch's method holds every window's transform at once
_TOP_HZ = 8


def spectrum_section(signal: Signal, found: Count) -> page.Html:
    """Return the spectrum while walking, or of everything if there is no cadence."""
    cadence_spm = activity.cadence_spm(found)
    frequency_hz, density = spectrum(signal, found.walking if cadence_spm else [])
    shown = frequency_hz <= min(_TOP_HZ, signal.rate_hz / 2)
    trace = {
        "x": frequency_hz[shown],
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


def spectrum(signal: Signal, spans: Sequence[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Return frequencies in Hz and the power density in g²/Hz, over `spans` or, if none, all."""
    edges_s = np.array(spans, float).ravel()
    parts = [np.zeros(0)]
    for run in join_blocks(signal.blocks):
        samples = run.samples
        if spans:
            time_s = (run.start + np.arange(len(samples))) / RATE_HZ
            samples = samples[np.searchsorted(edges_s, time_s, "right") % 2 == 1]
        parts.append(np.linalg.norm(samples, axis=1) / ONE_G)
    magnitude = np.concatenate(parts)
    frequency_hz = np.fft.rfftfreq(_PADDED, 1 / RATE_HZ).astype(np.float64)
    density = np.zeros(len(frequency_hz))
    if len(magnitude) > 1:
        for batch in np.array_split(magnitude, -(-len(magnitude) // _BATCH)):
            power = welch(batch, RATE_HZ, nperseg=min(_WINDOW, len(batch)), nfft=_PADDED)[1]
            density += power * len(batch) / len(magnitude)
    return frequency_hz, density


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
