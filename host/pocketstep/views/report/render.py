"""One recording as an HTML page: what was counted, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pocketstep.core.replay import REASONS, Count
from pocketstep.counting import Result, activity, check_trim
from pocketstep.methods import NAMES, get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.signal import Signal, Trim
from pocketstep.recording import Recording, counted
from pocketstep.views import page
from pocketstep.views.counts import duration_text, error_text, method_table
from pocketstep.views.report.plots import Plots
from pocketstep.views.report.spectrum import spectrum_section

_PAGE_BYTES = 14_000_000  # of scripts and curves; the text leaves it well under 15 MB
_MOST_BOUTS = 500


def render_report(
    recording: Recording,
    choices: Sequence[Choice] = (),
    *,
    trim: tuple[float, float] = (0, 0),
    true_steps: int | None = None,
) -> str:
    """Return the page. Its summary is of the first of `choices`, and it shows the stages of all.

    The methods that are not chosen are counted with their defaults, for comparison.
    """
    signal = Signal.of(recording, Trim(*trim), as_recorded=True)
    info = replace(recording.info, duration_s=signal.duration_s)
    info.name = Path(info.name).name or info.name  # a page gets passed on: leave the folders out
    info.rate_hz = info.rate_hz or signal.rate_hz
    if true_steps is not None:
        info.true_steps = true_steps
    check_trim(Trim(*trim), info.name, signal.duration_s)
    chosen = {choice.method.name: choice for choice in choices}
    plots = Plots()
    figures = {"core": [plots.acceleration(recording)]}
    results = {}
    for name in NAMES:
        choice = chosen.get(name) or Choice(get_method(name), {})
        if name == "core" or name in chosen:
            found = _draw_stages(choice, signal, plots, figures.setdefault(name, []))
        else:
            found = choice.method.count(signal, choice.params)
        results[name] = Result.of(found, info, choice, signal.duration_s)
    main = results[next(iter(chosen), "core")]

    linked = [
        _core_section(results["core"], figures.pop("core")),
        *(_method_section(results[name], stages) for name, stages in figures.items()),
        page.section(
            f"Steps and cadence, by {main.method}" if figures else "Steps and cadence",
            *plots.progress(main, page.METHOD_COLORS[main.method]),
        ),
        _comparison(results, plots),
    ]
    frame_bytes = len(page.render("", "", [], "report/report.js").encode())
    data, thinned = plots.data(results["core"], _PAGE_BYTES - frame_bytes)
    content = [
        _summary(main),
        *(page.paragraph(text, class_="warning") for text in info.warnings()),
        page.tag("div", _toolbar(), *linked),
        page.tag("div", spectrum_section(signal, main), _bouts(main), class_="columns"),
        _settings(results["core"], len(info.params_at) > 1),
        data,
    ]
    return page.render(
        info.name,
        " ".join(_notes(main, signal, Trim(*trim), thinned)),
        content,
        "report/report.js",
    )


def _draw_stages(choice: Choice, signal: Signal, plots: Plots, figures: list[page.Html]) -> Count:
    """Add a method's plots to `figures`. Its stages, which are large, end with this call."""
    explanation = choice.method.explain(signal, choice.params)
    if choice.method.name == "core":
        figures += [plots.energy(explanation), plots.steps(explanation), plots.state(explanation)]
    else:
        figures += plots.stages(choice.method.name, explanation)
    return explanation.found


def _notes(main: Result, signal: Signal, trim: Trim, thinned: bool) -> Iterator[str]:
    info = main.info
    yield f"{duration_text(signal.duration_s)} at {info.rate_hz:.4g} Hz · {info.kind}."
    if any(trim):
        yield f"The first {trim.start_s:g} s and the last {trim.end_s:g} s are not counted."
    if thinned:
        yield "The curves are thinned to their highs and lows; every step is kept."


def _summary(result: Result) -> page.Html:
    walking_s, cadence_spm = activity.walking_s(result), activity.cadence_spm(result)
    share = walking_s / result.duration_s if result.duration_s else 0
    longest = max((bout.steps for bout in activity.bouts(result)), default=0)
    figures = [
        ("Steps", f"{result.steps:,}", f"counted by {result.method}"),
        (
            "Walking time",
            duration_text(walking_s),
            f"{share:.0%} of the recording".replace("%", " %"),
        ),
        ("Cadence", f"{cadence_spm:.0f}" if cadence_spm else "–", "steps a minute"),
        (
            "Bouts",
            f"{len(result.walking):,}",
            f"longest: {counted(longest, 'step')}" * bool(longest),
        ),
    ]
    if result.info.true_steps is not None:
        figures.append(("Error", error_text(result), f"true count: {result.info.true_steps:,}"))
    if result.info.board_steps is not None:
        figures.append(("On the board", f"{result.info.board_steps:,}", "steps while recording"))
    return page.cards(figures)


def _toolbar() -> page.Html:
    buttons = (
        ("earlier", "←", "Earlier"),
        ("later", "→", "Later"),
        ("out", "−", "Zoom out"),
        ("in", "+", "Zoom in"),
        ("all", "All", "Show everything"),
    )
    return page.tag(
        "nav",
        *(
            page.tag("button", text, id=key, title=tip, aria_label=tip)
            for key, text, tip in buttons
        ),
        page.tag("output"),
        page.tag("canvas", title="The whole recording, with walking in green. Click to go there."),
        aria_label="Time shown in the plots",
    )


def _core_section(core: Result, figures: list[page.Html]) -> page.Html:
    reasons = Counter(reason for _, reason in core.refused).most_common()
    rows = [(reason, f"{peaks:,}", REASONS[reason]) for reason, peaks in reasons]
    return page.section(
        "From acceleration to steps",
        page.paragraph(
            "The board's counter wakes when the energy varies more than its threshold, takes peaks "
            "of the filtered signal as candidates, and counts those that move like gait and keep a "
            "rhythm. Drag across any plot to zoom them all; double-click to zoom out."
        ),
        *figures,
        page.table(["refused", "peaks", "why"], rows) if rows else "",
    )


def _method_section(result: Result, figures: list[page.Html]) -> page.Html:
    summary = get_method(result.method).summary
    return page.section(
        f"Stages of {result.method}",
        page.paragraph(f"{counted(result.steps, 'step')}: {summary}."),
        *figures,
        _folded("Parameters", _parameters(result)),
    )


def _comparison(results: dict[str, Result], plots: Plots) -> page.Html:
    heading, rows = method_table(list(results.values()))
    return page.section(
        "All methods, side by side",
        page.paragraph(
            "The board's counter is core. The other six are classic baselines, "
            "which do not tell walking from other movement."
        ),
        page.table(heading, rows),
        plots.lanes({**results}),
    )


def _bouts(result: Result) -> page.Html:
    bouts = activity.bouts(result)
    if not bouts:
        return page.section("Bouts", page.paragraph("No walking was found."))
    text = "Choose one to see it in the plots."
    if len(bouts) > _MOST_BOUTS:
        text = f"The {_MOST_BOUTS} longest of {len(bouts):,}. {text}"
        bouts = sorted(sorted(bouts, key=lambda bout: -bout.steps)[:_MOST_BOUTS])
    rows = [
        (
            page.tag("button", _clock(bout.start_s), data_from=bout.start_s, data_to=bout.end_s),
            duration_text(bout.end_s - bout.start_s),
            f"{bout.steps:,}",
            f"{bout.cadence_spm:.0f}" if bout.cadence_spm else "–",
        )
        for bout in bouts
    ]
    table = page.table(["start", "length", "steps", "steps/min"], rows)
    return page.section("Bouts", page.paragraph(text), page.tag("div", table, class_="short"))


def _settings(core: Result, changed: bool) -> page.Html:
    board = list(core.info.board.items())
    later = " The board's parameters changed while it recorded; these are the first." * changed
    return page.section(
        "Recording and settings",
        page.paragraph(core.info.summary() + "." + later),
        _folded("Board", page.table(["property", "value"], board)) if board else "",
        _folded("Parameters of core", _parameters(core)),
    )


def _folded(title: str, content: page.Html) -> page.Html:
    return page.tag("details", page.tag("summary", title), content)


def _parameters(result: Result) -> page.Html:
    rows = [
        (one.name, f"{result.params[one.name]:g}", f"{one.default:g}", one.unit, one.meaning)
        for one in get_method(result.method).parameters
    ]
    return page.table(["parameter", "value", "default", "unit", "meaning"], rows)


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    if minutes < 60:
        return f"{minutes}:{seconds:02}"
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
