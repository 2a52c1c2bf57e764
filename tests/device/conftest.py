import io
import json
import math
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from pocketstep.cli import main
from pocketstep.recording import synthetic
from pocketstep.sim import Setup, Simulator


@pytest.fixture
def simulate():
    """Start a simulated board behind a serial port, at full speed."""
    with ExitStack() as stack:

        def start(board="nano33", **setup):
            simulator = Simulator(None, Setup(board=board, **setup), math.inf, "manual")
            return stack.enter_context(simulator)

        yield start


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in an empty folder, with `typed` as its input."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed) if isinstance(typed, str) else typed)
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        rows = [json.loads(line) for line in out.splitlines()] if "--json" in arguments else []
        return SimpleNamespace(code=ended.value.code, out=out, err=err, rows=rows)

    return run


@pytest.fixture(scope="session")
def walk():
    """A synthetic walk of 20 steps."""
    return synthetic.walk(steps=20, rest_s=2)


@pytest.fixture
def walk_file(walk, tmp_path):
    path = tmp_path / "walk.csv"
    header = "time_s,x_g,y_g,z_g"
    np.savetxt(path, np.column_stack(walk), "%.4f", ",", header=header, comments="")
    return path
