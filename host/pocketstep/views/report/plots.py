"""The report's plots over time. This says what each shows; report.js draws and links them."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from pocketstep.core.replay import REASONS, Count
from pocketstep.counting import activity
from pocketstep.methods.interface import Explanation, Stage
from pocketstep.methods.signal import Floats, lengths
from pocketstep.recording import Recording
from pocketstep.recording.resample import GAP_S
from pocketstep.views import page
from pocketstep.views.report.series import Series, pack, thin
from stepcore.units import STATE_NAMES

_BLUE, _AMBER, _GREEN, _PINK, _VIOLET, _CYAN, _BROWN, _SLATE = page.COLORS
_INK = "#0f172a"
_REFUSED_STYLES = (
    (_PINK, "x-thin-open", "×"),
    (_AMBER, "diamond", "◆"),
    (_VIOLET, "triangle-up", "▲"),
    (_BROWN, "square", "■"),
    (_SLATE, "triangle-down", "▼"),
)
_LOWEST_STDDEV = 0.001  # g²: the core's resolution, and the foot of the logarithmic axis

Curve = dict[str, Any]


class Plots:
    """Gathers the plots, since all their points have to share one budget."""

    def __init__(self) -> None:
        self._plots: list[dict[str, Any]] = []
        self._series: list[Series] = []

    def acceleration(self, recording: Recording) -> page.Html:
        """The three axes and their magnitude, as recorded."""
        time_s = recording.time_s - recording.time_s[0]
        accel_g = recording.accel_g
        breaks = np.flatnonzero(np.diff(time_s) > GAP_S) + 1
        times_s = np.insert(time_s, breaks, time_s[breaks - 1])
        curves = [
            self._line(name, color, times_s, np.insert(values, breaks, np.nan), share)
            for name, color, values, share in zip(
                ("x", "y", "z", "magnitude"),
                (_AMBER, _CYAN, _VIOLET, _INK),
                (*accel_g.T, lengths(accel_g)),
                (1, 1, 1, 2),
                strict=True,
            )
        ]
        return self._figure("Acceleration", "g", curves, 190)

    def energy(self, core: Explanation) -> page.Html:
        """The energy's deviation, its threshold and the walking spans."""
        stage = core.stages["energy_stddev"]
        values = np.maximum(stage.values, _LOWEST_STDDEV)
        curves = [
            self._spans("walking", core.found.walking),
            self._line("deviation", _INK, stage.time_s, values),
            *_levels(stage, _LOWEST_STDDEV),
        ]
        return self._figure("Deviation of the energy", stage.unit, curves, 150, log=True)

    def steps(self, core: Explanation) -> page.Html:
        """The core's filtered signal, with each peak that it counted or refused."""
        stage = core.stages["signal"]
        curves = [
            self._line("signal", _BLUE, stage.time_s, stage.values, share=4),
            self._steps_on(stage, core.found),
        ]
        refused: dict[str, list[float]] = {}
        for time_s, reason in core.found.refused:
            refused.setdefault(reason, []).append(time_s)
        for reason, style in zip(reversed(REASONS), cycle(_REFUSED_STYLES)):
            if times_s := refused.get(reason):
                curves.append(self._marks_on(stage, f"refused: {reason}", np.sort(times_s), *style))
        return self._figure("Filtered signal", stage.unit, curves, 220)

    def state(self, core: Explanation) -> page.Html:
        """The state as the board shows it, which trails the steps that are credited afterwards."""
        stage = core.stages["state"]
        turns = np.r_[True, stage.values[1:] != stage.values[:-1]][: len(stage.values)]
        kept = turns | np.roll(turns, -1)
        line = self._line("state", _GREEN, stage.time_s[kept], stage.values[kept]) | {
            "stairs": True
        }
        return self._figure("State, as shown live", "", [line], 85, names=STATE_NAMES)

    def progress(self, found: Count, color: str) -> list[page.Html]:
        """The total so far, and the cadence."""
        times_s = np.r_[0, found.step_times_s, found.duration_s]
        totals = np.r_[np.arange(found.steps + 1.0), found.steps]
        total = self._line("steps", color, times_s, totals) | {"stairs": True}
        cadence = self._line("cadence", color, *activity.cadence_curve(found))
        return [
            self._figure("Steps so far", "", [total], 130, from_zero=True),
            self._figure("Cadence", "steps/min", [cadence], 130),
        ]

    def stages(self, name: str, explanation: Explanation) -> list[page.Html]:
        """Each stage of a method. Its steps are marked on the stage that decides on them."""
        stages = list(explanation.stages.values())
        deciding = next((stage for stage in stages if stage.levels), stages[-1])
        figures = []
        for stage in stages:
            title = stage.name.replace("_", " ").capitalize()
            line = self._line(title.lower(), page.METHOD_COLORS[name], stage.time_s, stage.values)
            steps = [self._steps_on(stage, explanation.found, _INK)] if stage is deciding else []
            curves = [line, *_levels(stage), *steps]
            figures.append(self._figure(title, stage.unit, curves, 180 if steps else 125))
        return figures

    def lanes(self, counts: dict[str, Count]) -> page.Html:
        """Every method's steps, each in a lane of its own."""
        curves = []
        for lane, (name, found) in enumerate(counts.items()):
            series = Series(found.step_times_s, np.full(found.steps, -float(lane)), share=0)
            curves.append(self._curve("ticks", name, page.METHOD_COLORS[name], series, "|"))
        return self._figure("Where each method finds a step", "", curves, 290, lanes=True)

    def data(self, core: Count, budget_bytes: int) -> tuple[page.Html, bool]:
        """Return all that report.js needs, and whether any curve had to be thinned."""
        overview = self._spans("walking", core.walking)
        texts, thinned = pack(self._series, budget_bytes)
        content = {
            "duration_s": max(core.duration_s, 0.01),
            "overview": overview,
            "plots": self._plots,
            "series": texts,
        }
        return page.data(content, id="report"), thinned

    def _figure(
        self, title: str, unit: str, curves: list[Curve], height: int, **axis: object
    ) -> page.Html:
        self._plots.append({"unit": unit, "curves": curves, **axis})
        keys = [
            page.tag(
                "button",
                page.tag("i", curve["glyph"], style=f"color:{curve['color']}", aria_hidden="true"),
                curve["name"],
                aria_pressed="true",
                title="Show or hide",
            )
            for curve in curves
            if len(curves) > 1 and "lanes" not in axis
        ]
        heading = page.tag("h3", title, page.tag("span", f" ({unit})" if unit else ""))
        plot = page.tag(
            "div", class_="plot", style=f"height:{height}px", role="img", aria_label=title
        )
        caption = page.tag("figcaption", heading, *keys)
        return page.tag("figure", caption, plot, data_plot=len(self._plots) - 1)

    def _curve(self, kind: str, name: str, color: str, series: Series, glyph: str) -> Curve:
        self._series.append(thin(series))  # at once: a day's stages would not all fit in memory
        index = len(self._series) - 1
        return {"kind": kind, "name": name, "color": color, "glyph": glyph, "series": index}

    def _line(
        self, name: str, color: str, time_s: Floats, values: Floats, share: float = 1
    ) -> Curve:
        return self._curve("line", name, color, Series(time_s, values, share), "━")

    def _spans(self, name: str, spans: Sequence[tuple[float, float]]) -> Curve:
        edges_s = np.array(spans, float).ravel()
        series = Series(edges_s, np.zeros(len(edges_s)), share=0)
        return self._curve("spans", name, "#a7e3c9", series, "■")

    def _steps_on(self, stage: Stage, found: Count, color: str = _GREEN) -> Curve:
        return self._marks_on(stage, "counted step", found.step_times_s, color, "circle", "●")

    def _marks_on(
        self, stage: Stage, name: str, times_s: Floats, color: str, symbol: str, glyph: str
    ) -> Curve:
        heights = np.interp(times_s, stage.time_s, stage.values) if len(times_s) else times_s
        series = Series(times_s, np.nan_to_num(heights), share=0)
        return self._curve("marks", name, color, series, glyph) | {"symbol": symbol}


def _levels(stage: Stage, floor: float = -np.inf) -> list[Curve]:
    return [
        {
            "kind": "level",
            "name": f"{name} = {value:g}",
            "color": color,
            "glyph": "╍",
            "value": max(value, floor),
        }
        for (name, value), color in zip(stage.levels.items(), (_PINK, _SLATE), strict=False)
    ]
