"""The error for a feature whose package is missing, with advice that fits the installation."""

import importlib.util
import shlex
import subprocess
import sys
from pathlib import Path

from pocketstep.errors import PocketstepError


def missing_package(feature: str, package: str, otherwise: str = "") -> PocketstepError:
    """Return the error for `feature`, which needs `package` (its name on PyPI).

    `otherwise` is a sentence with a way that needs no installing, if there is one.
    """
    return PocketstepError(
        f"{feature} needs {package}, which is not installed.",
        f"Install it with: {install_command(package)}\n{otherwise}".rstrip(),
    )


def install_command(package: str) -> str:
    """Return the command that adds `package` to the environment in which pocketstep runs.

    A bare `pip install` would reach another environment under pipx, and uv's have no pip.
    """
    prefix = Path(sys.prefix)
    if (prefix / "pipx_metadata.json").exists():
        words = ["pipx", "inject", prefix.name, package]
    elif importlib.util.find_spec("pip"):
        words = [sys.executable, "-m", "pip", "install", package]
    else:
        words = ["uv", "pip", "install", "--python", sys.executable, package]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
