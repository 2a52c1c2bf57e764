"""The report's plots over time. This says what each shows; report.js draws them."""

from datetime import UTC
from itertools import cycle
from typing import Any

import numpy as np

from pocketstep.core.replay import REASONS, Count
from pocketstep.counting import activity
from pocketstep.counting.local_clock import LocalClock
from pocketstep.methods.interface import Explanation, Stage
from pocketstep.methods.signal import Floats, lengths
from pocketstep.recording import Recording
from pocketstep.recording.resample import GAP_S
from pocketstep.views import page
from pocketstep.views.report.series import GrowingSeries, Series, encode_spans, limit_points, pack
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
_MOST_LINE_POINTS = 6_000_000  # held in memory: nearly twice what fits on the page
_MOST_MARKS = 1_000_000  # they take about 4 MB of the page

Curve = dict[str, Any]
PlotKey = tuple[str, str]  # what the plot belongs to, and its title

_WALKING: Curve = {"kind": "spans", "name": "walking", "color": "#a7e3c9", "glyph": "■"}


class Plots:
    """Gathers the plots, since all their points have to share one budget.

    A long recording is given in parts: a plot that is asked for again is extended.
    """

    def __init__(self) -> None:
        self._plots: dict[PlotKey, dict[str, Any]] = {}
        self._series: dict[tuple[PlotKey, str], GrowingSeries] = {}  # by plot and curve

    @property
    def marks_thinned(self) -> bool:
        """Whether there were too many steps and peaks to mark them all."""
        return any(one.whole().thinned for one in self._series.values() if not one.share)

    def acceleration(self, recording: Recording) -> page.Html:
        """Plot the three axes and their magnitude, as recorded."""
        return self.samples(recording.time_s - recording.time_s[0], recording.accel_g)

    def samples(self, time_s: Floats, accel_g: Floats) -> page.Html:
        """Extend the plot of acceleration. The times count from the recording's first sample."""
        plot = ("core", "Acceleration")
        breaks = np.flatnonzero(np.diff(time_s) > GAP_S) + 1
        times_s = np.insert(time_s, breaks, time_s[breaks - 1])
        curves = [
            self._line(plot, name, color, times_s, np.insert(values, breaks, np.nan), share)
            for name, color, values, share in zip(
                ("x", "y", "z", "magnitude"),
                (_AMBER, _CYAN, _VIOLET, _INK),
                (*accel_g.T, lengths(accel_g)),
                (1, 1, 1, 2),
                strict=True,
            )
        ]
        return self._figure(plot, "g", curves, 190)

    def energy(self, core: Explanation) -> page.Html:
        """Plot the energy's deviation, its threshold, and the walking."""
        plot, stage = ("core", "Deviation of the energy"), core.stages["energy_stddev"]
        curves = [
            _WALKING,
            self._line(plot, "deviation", _INK, stage.time_s, stage.values.clip(_LOWEST_STDDEV)),
            *_levels(stage, _LOWEST_STDDEV),
        ]
        return self._figure(plot, stage.unit, curves, 150, log=True)

    def steps(self, core: Explanation) -> page.Html:
        """Plot the core's filtered signal, with each peak that it counted or refused."""
        plot, stage = ("core", "Filtered signal"), core.stages["signal"]
        curves = [
            self._line(plot, "signal", _BLUE, stage.time_s, stage.values, share=4),
            self._steps_on(plot, stage, core.found, _GREEN),
        ]
        refused: dict[str, list[float]] = {}
        for time_s, reason in core.found.refused:
            refused.setdefault(reason, []).append(time_s)
        for reason, style in zip(reversed(REASONS), cycle(_REFUSED_STYLES)):
            name = f"refused: {reason}"
            if reason in refused or (plot, name) in self._series:
                times_s = np.sort(refused.get(reason, []))
                curves.append(self._marks_on(plot, stage, name, times_s, *style))
        return self._figure(plot, stage.unit, curves, 220)

    def state(self, core: Explanation) -> page.Html:
        """Plot the state as the board shows it, which turns to walking some steps late."""
        plot, stage = ("core", "State, as shown live"), core.stages["state"]
        changes = np.r_[True, stage.values[1:] != stage.values[:-1]][: len(stage.values)]
        kept = changes | np.roll(changes, -1)
        line = self._line(plot, "state", _GREEN, stage.time_s[kept], stage.values[kept])
        return self._figure(plot, "", [line | {"stairs": True}], 85, names=STATE_NAMES)

    def progress(self, found: Count, color: str) -> list[page.Html]:
        """Plot the running total and the cadence of a whole count."""
        totals, cadences = (color, "Steps so far"), (color, "Cadence")
        times_s = np.r_[0, found.step_times_s, found.duration_s]
        so_far = np.arange(found.steps + 2.0).clip(max=found.steps)
        total = self._line(totals, "steps", color, times_s, so_far) | {"stairs": True}
        del times_s, so_far  # weeks of steps are large
        cadence = self._line(cadences, "cadence", color, *activity.cadence_curve(found))
        return [
            self._figure(totals, "", [total], 130, from_zero=True),
            self._figure(cadences, "steps/min", [cadence], 130),
        ]

    def stages(self, name: str, explanation: Explanation) -> list[page.Html]:
        """Plot each stage of a method. Its steps are marked on the stage that decides on them."""
        stages = list(explanation.stages.values())
        deciding = next((stage for stage in stages if stage.levels), stages[-1])
        figures = []
        for stage in stages:
            label = stage.name.replace("_", " ")
            plot = (name, label.capitalize())
            line = self._line(plot, label, page.METHOD_COLORS[name], stage.time_s, stage.values)
            curves = [line, *_levels(stage)]
            if stage is deciding:
                curves.append(self._steps_on(plot, stage, explanation.found, _INK))
            figures.append(
                self._figure(plot, stage.unit, curves, 180 if stage is deciding else 125)
            )
        return figures

    def lanes(self, counts: dict[str, Count]) -> page.Html:
        """Plot the steps of whole counts, each method's in a lane of its own."""
        plot = ("all", "Where each method finds a step")
        curves = []
        for lane, (name, found) in enumerate(counts.items()):
            series = Series(found.step_times_s, np.broadcast_to(-float(lane), found.steps), share=0)
            curves.append(self._curve(plot, "ticks", name, page.METHOD_COLORS[name], series, "|"))
        return self._figure(plot, "", curves, 45 + 35 * len(counts), lanes=True)

    def data(
        self, core: Count, budget_bytes: int, clock: LocalClock | None = None
    ) -> tuple[page.Html, bool]:
        """Return all that report.js needs, and whether any curve had to be thinned.

        With `clock`, the time axes show its readings in place of the time that has passed.
        """
        walking = encode_spans(core.walking)
        texts, thinned = pack(
            [one.whole() for one in self._series.values()], budget_bytes - len(walking)
        )
        runs = clock.runs if clock else []
        content = {
            "duration_s": max(core.duration_s, 0.01),
            "clock": [(run.start_s, run.reading.replace(tzinfo=UTC).timestamp()) for run in runs],
            "walking_color": _WALKING["color"],
            "plots": list(self._plots.values()),
            "series": texts,
            "walking": walking,
        }
        return page.data(content, id="report"), thinned

    def _figure(
        self, plot: PlotKey, unit: str, curves: list[Curve], height: int, **axis: object
    ) -> page.Html:
        self._plots[plot] = {"unit": unit, "curves": curves, **axis}
        legend = [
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
        _, title = plot
        heading = page.tag("h3", title, page.tag("span", f" ({unit})" if unit else ""))
        canvas = page.tag(
            "div", class_="plot", style=f"height:{height}px", role="img", aria_label=title
        )
        caption = page.tag("figcaption", heading, *legend)
        return page.tag("figure", caption, canvas, data_plot=list(self._plots).index(plot))

    def _curve(
        self, plot: PlotKey, kind: str, name: str, color: str, series: Series, glyph: str
    ) -> Curve:
        growing = self._series.setdefault((plot, name), GrowingSeries(series.share))
        if (
            kind == "line"
            and growing.end_s is not None
            and any(series.time_s[:1] > growing.end_s + GAP_S)
        ):
            growing.extend(np.array([growing.end_s]), np.array([np.nan]))
        growing.extend(series.time_s, series.values)
        limit_points([one for one in self._series.values() if one.share], _MOST_LINE_POINTS)
        limit_points([one for one in self._series.values() if not one.share], _MOST_MARKS)
        index = list(self._series).index((plot, name))
        return {"kind": kind, "name": name, "color": color, "glyph": glyph, "series": index}

    def _line(
        self, plot: PlotKey, name: str, color: str, time_s: Floats, values: Floats, share: float = 1
    ) -> Curve:
        return self._curve(plot, "line", name, color, Series(time_s, values, share), "━")

    def _steps_on(self, plot: PlotKey, stage: Stage, found: Count, color: str) -> Curve:
        return self._marks_on(plot, stage, "counted step", found.step_times_s, color, "circle", "●")

    def _marks_on(
        self,
        plot: PlotKey,
        stage: Stage,
        name: str,
        times_s: Floats,
        color: str,
        symbol: str,
        glyph: str,
    ) -> Curve:
        known = len(times_s) and len(stage.time_s)
        heights = np.interp(times_s, stage.time_s, stage.values) if known else 0 * times_s
        series = Series(times_s, np.nan_to_num(heights), share=0)
        return self._curve(plot, "marks", name, color, series, glyph) | {"symbol": symbol}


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
