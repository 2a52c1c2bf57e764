"""The command line: one module a command, each with a function named `command`. Internal."""

import importlib
import io
import os
import sys
import warnings

import typer

from pocketstep import __version__
from pocketstep.cli.messages import show_error, warn
from pocketstep.errors import PocketstepError

__all__: list[str] = []

COMMANDS = (
    *("demo", "flash", "doctor", "calibrate", "config", "radio"),
    *("monitor", "record", "capture", "history", "sim"),
    *("count", "convert", "report", "parity", "evaluate", "tune", "sensitivity"),
    "library",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pocketstep {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """A pocket pedometer: flash, watch, record, replay and tune it."""


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    """Return the application with the named commands."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in names:
        app.command(name)(importlib.import_module(f"{__name__}.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit; a mistake of the user's ends in a message, not a traceback."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    chosen = tuple(name for name in arguments[:1] if name in COMMANDS)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    try:
        build_app(chosen or COMMANDS)(arguments, prog_name="pocketstep")
    except PocketstepError as error:
        show_error(error)
        sys.exit(1)
    except BrokenPipeError:
        # The reader left, as `head` does. Keep the interpreter from flushing into the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        fix = "Check the path, its permissions and the free space."
        show_error(PocketstepError(f"{where}{error.strerror or error}.", fix))
        sys.exit(1)
