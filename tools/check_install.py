"""Installs pocketstep as a user would, outside the checkout, and checks that it works there.

python -m tools.check_install PYTHON...        # each Python in two ways that cover all choices
python -m tools.check_install --all PYTHON...  # in all eight: installer, source and compiler
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pocketstep.recording import synthetic

_ROOT = Path(__file__).resolve().parents[1]
_STEPS = 20


class Way(NamedTuple):
    """One way to install."""

    installer: str  # pip or uv
    source: str  # wheel or git
    compiler: bool


_ALL = [Way(*way) for way in itertools.product(("pip", "uv"), ("wheel", "git"), (True, False))]
_COVERING = [Way("pip", "git", False), Way("uv", "wheel", True)]


def _run(folder: Path, *command: object, compiler: bool = True) -> subprocess.CompletedProcess[str]:
    own = {"UV_TOOL_DIR": "tools", "UV_TOOL_BIN_DIR": "bin", "POCKETSTEP_ARCHIVE": "steps.sqlite"}
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {name: str(folder / place) for name, place in own.items()}
    if not compiler:
        environment |= {"CC": "no-such-compiler", "CXX": "no-such-compiler"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"failed: {' '.join(done.args)}\n{done.stdout}{done.stderr}")
    return done


def _commit_and_clone(folder: Path) -> None:
    """Make `clone`, a new repository of the checkout's files, which no installer has cached."""
    _run(folder, "git", "init", "origin")
    git = ("git", "--git-dir", folder / "origin" / ".git", "--work-tree", _ROOT)
    _run(folder, *git, "add", "--all")
    _run(folder, *git, "-c", "user.name=check", "-c", "user.email=", "commit", "-m", "Check")
    _run(folder, "git", "clone", "origin", "clone")


def _install(python: str, way: Way, folder: Path) -> Path:
    """Return the folder of the environment that pocketstep is now in."""
    uv = (sys.executable, "-m", "uv")
    _commit_and_clone(folder)
    source = f"git+{(folder / 'clone').as_uri()}"
    if way.source == "wheel":
        _run(folder, *uv, "build", "--wheel", "-p", python, "clone", compiler=way.compiler)
        source = str(next(folder.glob("clone/dist/*.whl")))
    if way.installer == "uv":
        _run(folder, *uv, "tool", "install", "-p", python, source, compiler=way.compiler)
        return folder / "tools" / "pocketstep"
    _run(folder, python, "-m", "venv", "venv")
    pip = ("venv/bin/python", "-m", "pip")
    _run(folder, *pip, "install", "--no-compile", source, compiler=way.compiler)
    return folder / "venv"


def _check(environment: Path, way: Way, folder: Path) -> None:
    """Count a synthetic walk on the host and on a simulated board, and draw its report."""
    rows = np.column_stack(synthetic.walk(steps=_STEPS, rest_s=2))
    np.savetxt(folder / "walk.csv", rows, "%.4f", ",", header="time_s,x_g,y_g,z_g", comments="")
    pocketstep = environment / "bin" / "pocketstep"
    for command in (("count",), ("monitor", "--speed", "max", "--sim")):
        lines = _run(folder, pocketstep, *command, "walk.csv", "--json").stdout.splitlines()
        if (steps := json.loads(lines[-1])["steps"]) != _STEPS:
            sys.exit(f"{command[0]} gave {steps} steps for {_STEPS}")
    _run(folder, pocketstep, "report", "walk.csv")
    probe = "from pocketstep import native; print(native.fastest().compiled)"
    compiled = _run(folder, environment / "bin" / "python", "-c", probe).stdout.strip()
    if compiled != str(way.compiler):
        sys.exit(f"the core's being compiled is {compiled}, in {way}")


def main() -> None:
    """Try each Python in each way, and exit with an error at the first that fails."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="+", metavar="PYTHON", help="an interpreter's full path")
    parser.add_argument("--all", action="store_true")
    arguments = parser.parse_args()
    for python, way in itertools.product(arguments.pythons, _ALL if arguments.all else _COVERING):
        with tempfile.TemporaryDirectory() as scratch:
            environment = _install(python, way, Path(scratch))
            size = sum(path.lstat().st_size for path in environment.rglob("*"))
            _check(environment, way, Path(scratch))
        print(f"{python}, {way}: works; {size / 1e6:.0f} MB without bytecode", flush=True)


if __name__ == "__main__":
    main()
