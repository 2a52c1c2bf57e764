"""The monitor's dashboard, laid out for a terminal of any size."""

from rich.text import Text

from pocketstep.live.scene import Scene
from pocketstep.views.monitor.glyphs import DIGIT_HEIGHT, large_number
from pocketstep.views.monitor.plots import FRAME, STATE_STYLES, energy_plot, signal_plot

_KEYS = (("r", "reset"), ("↑↓", "threshold"), ("q", "quit"))
_LEAST_PLOT_WIDTH = 32
_LEAST_SIGNAL_HEIGHT = 5
_LEAST_ENERGY_HEIGHT = 4
_LARGE_FROM_HEIGHT = 18
_FIGURES_WIDTH = 42  # the two columns beside the count


def dashboard(scene: Scene, width: int, height: int) -> list[Text]:
    """Return `height` lines of at most `width` cells. On a small screen, the figures come first."""
    count = large_number(scene.steps)
    if height >= _LARGE_FROM_HEIGHT and len(count[0]) + _FIGURES_WIDTH + 2 <= width:
        top = [_title(scene, width), Text(), *_large_figures(scene, count, width), Text()]
    else:
        top = [_title(scene, width), *_small_figures(scene)]

    room = height - len(top) - 1
    plots: list[Text] = []
    if width >= _LEAST_PLOT_WIDTH and room >= _LEAST_SIGNAL_HEIGHT + _LEAST_ENERGY_HEIGHT:
        energy_height = room * 4 // 9
        plots = signal_plot(scene, width, room - energy_height)
        plots += energy_plot(scene, width, energy_height)
    elif width >= _LEAST_PLOT_WIDTH and room >= _LEAST_SIGNAL_HEIGHT:
        plots = signal_plot(scene, width, room)

    blank = [Text() for _ in range(room - len(plots))]
    lines = [*top, *plots, *blank, _footer(scene, width)][:height]
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return lines


def plain_line(scene: Scene) -> str:
    """Return the figures as one line of ASCII, for a pipe or a log."""
    today = "" if scene.steps_today is None else f"  today {scene.steps_today}"
    return (
        f"{scene.time_s:8.1f} s  {scene.state if scene.health.connected else 'offline':<7}  "
        f"{scene.steps:6} steps  {scene.cadence_spm:3} steps/min  "
        f"energy {scene.energy_stddev:6.3f}  lost {scene.health.lost_samples}{today}"
    )


def clock(seconds: float) -> str:
    """Return a duration as m:ss or h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


def _title(scene: Scene, width: int) -> Text:
    left = Text.assemble((" pocketstep", "bold cyan"), "  ", _one_line(scene.source))
    if _board_fits_title(scene, width):
        left.append(f"  {_one_line(scene.board)}", FRAME)
    return _left_and_right(left, Text(f"{clock(scene.time_s)} "), width)


def _board_fits_title(scene: Scene, width: int) -> bool:
    return len(f" pocketstep  {scene.source}  {scene.board}  {clock(scene.time_s)} ") <= width


def _large_figures(scene: Scene, count: list[str], width: int) -> list[Text]:
    walk = [_state(scene), _today(scene), _cadence(scene), Text()]
    health = _health_rows(scene)
    lines = []
    for row in range(DIGIT_HEIGHT):
        left = Text.assemble("  ", (count[row], "bold"))
        if row == DIGIT_HEIGHT - 1:
            left.append(" steps", FRAME)
        # The label may run on under the cadence, where that column is empty.
        left.pad_right(width - _FIGURES_WIDTH - len(left))
        left.append(walk[row])
        left.pad_right(width - _FIGURES_WIDTH // 2 - len(left))
        lines.append(left + health[row])
    return lines


def _small_figures(scene: Scene) -> list[Text]:
    count = Text.assemble((f" {scene.steps}", "bold"), (" steps", FRAME))
    health = [Text(" ".join(line.plain.split()), FRAME) for line in _health_rows(scene)[:-1]]
    return [
        Text("  ").join(filter(None, [count, _today(scene), _state(scene), _cadence(scene)])),
        Text(" ") + Text("  ").join(health),
    ]


def _state(scene: Scene) -> Text:
    name, colour = (
        (scene.state, STATE_STYLES[scene.state]) if scene.health.connected else ("offline", "red")
    )
    return Text.assemble((name.upper().center(13), f"bold reverse {colour}"))


def _today(scene: Scene) -> Text:
    if scene.steps_today is None:
        return Text()
    return Text.assemble((f"{scene.steps_today:>3}", "bold"), (" today", FRAME))


def _cadence(scene: Scene) -> Text:
    return Text.assemble((f"{scene.cadence_spm or '–':>3}", "bold"), (" steps/min", FRAME))


def _health_rows(scene: Scene) -> list[Text]:
    rate = f"{scene.health.rate_hz:.1f} Hz" if scene.health.rate_hz else "–"
    faults = (("lost samples", scene.health.lost_samples), ("gaps", scene.health.gaps))
    rows = [Text.assemble(("sensor", FRAME), f"{rate:>13}")]
    for name, number in (*faults, ("bad lines", scene.health.bad_lines)):
        figure = f" {number:>{18 - len(name)}}"
        rows.append(Text.assemble((name, FRAME), (figure, "bold red" if number else "")))
    return rows


def _footer(scene: Scene, width: int) -> Text:
    keys = Text()
    for key, action in _KEYS:
        keys.append(f" {key}", "bold").append(f" {action} ", FRAME)
    if not scene.notice:
        board = Text.assemble((f"{_one_line(scene.board)} ", FRAME))
        shown = not _board_fits_title(scene, width) and len(keys) + len(board) < width
        return _left_and_right(keys, board, width) if shown else keys
    notice = Text.assemble(
        (f" {_one_line(scene.notice)} ", "yellow" if scene.health.connected else "red")
    )
    return _left_and_right(keys, notice, width) if len(keys) + len(notice) < width else notice


def _left_and_right(left: Text, right: Text, width: int) -> Text:
    left.truncate(max(1, width - len(right) - 1), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)


def _one_line(text: str) -> str:
    """Return `text` without control characters, which a file name or a board could supply."""
    return "".join(character if character.isprintable() else " " for character in text)
