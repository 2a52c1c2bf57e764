"""One recording as an HTML page: what was counted, and why."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pocketstep.counting import Result, check_trim
from pocketstep.counting.wording import BY_CLOCK_FROM_S, duration_text
from pocketstep.methods.choice import Choice
from pocketstep.methods.signal import Trim
from pocketstep.recording import Info, Recording, Stream
from pocketstep.views import page
from pocketstep.views.report import sections
from pocketstep.views.report.analysis import Analysis

_SCRIPT = "report/report.js"
_PAGE_BYTES = 14_000_000  # of scripts and curves; the text leaves it well under 15 MB
_BY_DAY_FROM_S = 3 * 3600  # a longer recording opens with its days and hours


def render_report(
    recording: Recording | Stream,
    choices: Sequence[Choice] = (),
    *,
    trim: tuple[float, float] = (0, 0),
    true_steps: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> str:
    """Return the page. Its summary is of the first of `choices`, and it shows the stages of all.

    A `Stream` is never held in memory as a whole. `progress` is told what is being done.
    """
    trim = Trim(*trim)
    analysis = Analysis({choice.method.name: choice for choice in choices})
    analysis.take(recording, trim, lambda read_s: progress(f"{duration_text(read_s)} read"))
    progress("drawing the page")
    info = _info_to_show(recording.info, analysis, true_steps)
    check_trim(trim, info.name, info.duration_s)
    wear = analysis.wear.result()
    results = {
        name: Result.of(found, info, analysis.choices[name], info.duration_s, wear)
        for name, found in analysis.counts().items()
    }
    main = results[analysis.main]
    clock = main.clock if main.started and info.duration_s > BY_CLOCK_FROM_S else None

    over_time = _time_sections(analysis, results)
    frame_bytes = len(page.render("", "", [], _SCRIPT).encode())
    data, thinned = analysis.plots.data(results["core"], _PAGE_BYTES - frame_bytes, clock)
    spectrum = analysis.spectrum.section(main, analysis.rate_hz)
    content = [
        sections.summary(main),
        sections.days(main) if info.duration_s > _BY_DAY_FROM_S else "",
        *(page.paragraph(text, class_="warning") for text in main.warnings()),
        page.tag("div", sections.toolbar(), *over_time),
        page.tag("div", spectrum, sections.bout_list(main, clock), class_="columns"),
        sections.settings(results["core"]),
        data,
    ]
    return page.render(info.name, " ".join(_notes(info, analysis, trim, thinned)), content, _SCRIPT)


def _info_to_show(info: Info, analysis: Analysis, true_steps: int | None) -> Info:
    return replace(
        info,
        name=Path(info.name).name or info.name,  # a page gets passed on: leave the folders out
        duration_s=analysis.duration_s,
        rate_hz=info.rate_hz or analysis.rate_hz,
        true_steps=info.true_steps if true_steps is None else true_steps,
    )


def _time_sections(analysis: Analysis, results: dict[str, Result]) -> list[page.Html]:
    """Return the sections whose plots share one span of time."""
    plots, main = analysis.plots, results[analysis.main]
    classic = {name: figures for name, figures in analysis.figures.items() if name != "core"}
    lanes = plots.lanes({**results}) if len(results) > 1 else page.Html()
    return [
        sections.core_stages(analysis.refused, [analysis.acceleration, *analysis.figures["core"]]),
        *(sections.method_stages(results[name], figures) for name, figures in classic.items()),
        page.section(
            f"Steps and cadence, by {main.method}" if classic else "Steps and cadence",
            *plots.progress(main, page.METHOD_COLORS[main.method]),
        ),
        sections.comparison(list(results.values()), lanes, unfolded=bool(classic)),
    ]


def _notes(info: Info, analysis: Analysis, trim: Trim, thinned: bool) -> Iterator[str]:
    start = f" from {info.start_text()}" if info.start else ""
    yield f"{duration_text(info.duration_s)} at {info.rate_hz:.4g} Hz{start} · {info.kind}."
    if any(trim):
        yield f"The first {trim.start_s:g} s and the last {trim.end_s:g} s are not counted."
    if analysis.plots.marks_thinned:
        yield "The curves are thinned to their highs and lows, and only some steps are marked."
    elif thinned:
        yield "The curves are thinned to their highs and lows; every step is kept."
    if analysis.parts > 1 and len(analysis.figures) > 1:
        yield "The classic methods start anew about every hour, which may change their counts."
