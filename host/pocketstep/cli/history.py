"""`pocketstep history`: shows, exports and dates a board's steps."""

import json
import os
import sys
from contextlib import ExitStack
from datetime import UTC, date, datetime, time, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import typer

from pocketstep.cli.live import Json, Port
from pocketstep.cli.messages import can_ask, note, warn
from pocketstep.cli.radio import Ble, RadioName, check_radio_options
from pocketstep.cli.reading import Force
from pocketstep.errors import PocketstepError
from pocketstep.files.output import STANDARD_STREAM, check_output, write_output

if TYPE_CHECKING:
    from pocketstep.device.history import History, Listing
    from pocketstep.history.archive import Archive


def _text(flag: str, metavar: str, meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar=metavar, help=meaning)
    return option


class _Dating(NamedTuple):
    """The options that date a power-on."""

    power_on: int | None
    began: str | None
    ended: str | None
    undate: bool


def command(
    days: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the last N days. Default: all.")
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The day to chart by the hour. Default: the last with steps.",
        ),
    ] = None,
    csv: Annotated[str | None, _text("--csv", "FILE", "Write a CSV; - is standard output.")] = None,
    as_json: Json = False,
    by: Annotated[
        Literal["bin", "hour", "day"],
        typer.Option(help="What a row of CSV or JSON covers; a bin is 15 minutes."),
    ] = "bin",
    force: Force = False,
    port: Port = None,
    html: Annotated[str | None, _text("--html", "FILE", "Write a page of days and hours.")] = None,
    day_start: Annotated[str, _text("--day-start", "HH:MM", "When a day begins.")] = "00:00",
    timezone: Annotated[
        str | None, _text("--timezone", "ZONE", "Such as Europe/Paris. Default: this computer's.")
    ] = None,
    power_on: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=0xFFFF, help="Date it, with --began or --ended."),
    ] = None,
    began: Annotated[
        str | None, _text("--began", "TIME", 'When it got power, such as "yesterday 08:15".')
    ] = None,
    ended: Annotated[str | None, _text("--ended", "TIME", "When its last walk ended.")] = None,
    undate: Annotated[bool, typer.Option("--undate", help="Forget the date you gave it.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Show the archive's older steps of this board too.")
    ] = False,
    offline: Annotated[
        bool, typer.Option("--offline", help="Show the archive, with no board attached.")
    ] = False,
    board: Annotated[
        str | None, _text("--board-id", "ID", "With --offline. Default: the last board read.")
    ] = None,
    archive_file: Annotated[
        str | None, _text("--archive", "FILE", "Use this archive; it takes simulated boards too.")
    ] = None,
    keep_simulated: Annotated[
        bool, typer.Option("--keep-simulated", help="Let a simulated board into your archive.")
    ] = False,
    ble: Ble = False,
    name: RadioName = None,
) -> None:
    """Show steps per day and hour, export them, or date those that have no date.

    A board keeps about two weeks. What is read is also kept in an archive on this computer.
    """
    from pocketstep.device.history import day_and_hour, format_csv, history_of
    from pocketstep.history.archive import SIMULATED_IDS, open_archive
    from pocketstep.history.database import default_path
    from pocketstep.history.dating import parse_clock, parse_moment
    from pocketstep.recording.zones import parse_zone

    dating = _Dating(power_on, began, ended, undate)
    to_stdout = as_json + (csv == STANDARD_STREAM) + (html == STANDARD_STREAM)
    answers = (began is not None) + (ended is not None) + undate
    for clash, cause, fix in (
        (to_stdout > 1, "--json, --csv - and --html - each use standard output.", "Give one."),
        (csv and csv == html, "--csv and --html name the same file.", "Give each its own."),
        (offline and (port or ble), "--offline reads no board.", "Leave out --port and --ble."),
        (board and not offline, "--board-id chooses from the archive.", "Add --offline."),
        (
            answers != (power_on is not None),
            "--power-on N goes with one of --began, --ended and --undate.",
            'For example: --power-on 8 --began "yesterday 08:15"',
        ),
    ):
        if clash:
            raise PocketstepError(cause, fix)
    check_radio_options(ble, name, port)
    start, zone = parse_clock(day_start), parse_zone(timezone) if timezone else None
    now = datetime.now(UTC).astimezone(zone)
    for when in filter(None, (began, ended)):
        parse_moment(when, now, zone)  # name a mistake before the board is read
    path = Path(archive_file) if archive_file else default_path()
    for output in filter(None, (csv, html)):
        check_output(output, force, inputs=[path])
        if Path(output).resolve() == path.resolve():
            raise PocketstepError(f"{output} is the archive.", "Give the output another name.")

    listing = None if offline else _read_by_radio(name) if ble else _read_board(port)
    if listing:
        keep = bool(archive_file) or keep_simulated or listing.board_id not in SIMULATED_IDS
    else:
        keep = path.exists() and (bool(answers) or os.access(path, os.W_OK))
    with ExitStack() as cleanup:
        try:
            archive = cleanup.enter_context(open_archive(path, keep))
            runs = archive.merge(listing) if listing else []
        except PocketstepError as error:
            if not listing or everything or answers or archive_file:
                raise
            warn(f"{error}\nThese steps are the board's alone, and were not archived.")
            runs, total, title = listing.runs, listing.total, listing.model
        else:
            chosen = archive.board(listing.board_id if listing else board)
            total, title = chosen.total, f"Board {chosen}"
            if offline:
                _say_which_board(archive, chosen.id)
            _date(archive, chosen.id, dating, zone, ask=keep and not to_stdout)
            if answers and not keep:
                warn("the board is simulated, so the date is not kept. Add --keep-simulated.")
            runs = archive.merge(listing) if listing and not everything else archive.runs(chosen.id)

    history = history_of(runs, total, zone)
    if days:
        history = history.last_days(days, day_and_hour(now, start)[0], start)
    if csv:
        write_output(csv, format_csv(history.rows(by, start)), force)
    if html:
        from pocketstep.views.history_page import history_page

        write_output(html, history_page(history, title, start), force)
    if as_json:
        for row in history.rows(by, start):
            print(json.dumps(row))
    elif not to_stdout:
        _print_chart(history, day.date() if day else None, start)
    if undated := history.undated():
        dates = f'pocketstep history --power-on {max(undated)} --began "yesterday 08:15"'
        note(f"To date steps, say when their power-on began or its last walk --ended:\n  {dates}")


def _read_board(port: str | None) -> "Listing":
    from pocketstep.device.board import connect
    from pocketstep.device.history import read_listing
    from pocketstep.device.usb import find_port

    try:
        port = find_port(port)
    except PocketstepError as error:
        hint = "`pocketstep history --offline` shows the archive without a board."
        raise PocketstepError(error.cause, f"{error.fix}\n{hint}".strip()) from None
    with connect(port) as board:
        return read_listing(board)


def _read_by_radio(name: str | None) -> "Listing":
    from pocketstep.device.history import read_listing
    from pocketstep.live.radio import connect_by_radio

    with connect_by_radio(name) as board:
        return read_listing(board)


def _say_which_board(archive: "Archive", board_id: str) -> None:
    for board in archive.boards():
        read = f"{datetime.fromtimestamp(board.read_unix):%Y-%m-%d %H:%M}"
        shown = "Showing" if board.id == board_id else "Also in the archive, for --board-id:"
        note(f"{shown} board {board}, last read {read}.")


def _date(
    archive: "Archive", board_id: str, dating: _Dating, zone: tzinfo | None, ask: bool
) -> None:
    """Date the power-on that the options name, or else offer that in a terminal."""
    from pocketstep.cli.dating import date_and_confirm, offer_dating
    from pocketstep.history.dating import find_power_on

    if dating.power_on is None:
        if ask and _in_terminal():
            offer_dating(archive, board_id, zone)
        return
    power_on = find_power_on(archive, board_id, dating.power_on)
    if dating.began is not None:
        date_and_confirm(archive, board_id, power_on, "began", dating.began, zone)
    elif dating.ended is not None:
        date_and_confirm(archive, board_id, power_on, "ended", dating.ended, zone)
    else:
        archive.set_user_shift(power_on, None)


def _in_terminal() -> bool:
    return sys.stdout.isatty() and can_ask()


def _print_chart(history: "History", day: date | None, day_start: time) -> None:
    from rich.console import Console

    from pocketstep.views.history import history_chart

    console = Console(soft_wrap=True)
    for line in history_chart(history, console.width, day, console.options.ascii_only, day_start):
        console.print(line)
