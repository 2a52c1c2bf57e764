"""Small synthetic manifests, and the commands run in this process to save their start-up time."""

import numpy as np
import pytest

from pocketstep.cli import main
from pocketstep.recording import synthetic

PEOPLE = ("ann", "bo", "cy", "di")


def _write_walk(path, steps, seed=0, cadence_spm=110, scale=1.0):
    time_s, accel_g = synthetic.walk(steps=steps, cadence_spm=cadence_spm, seed=seed)
    accel_g = (accel_g - [0, 1, 0]) * scale + [0, 1, 0]
    rows = np.column_stack([time_s, accel_g])
    np.savetxt(path, rows, "%.3f", ",", header="time_s,x_g,y_g,z_g", comments="")


def _write_study(folder, scale=1.0):
    """Four people, each with a walk in a pocket, one in a bag, and a rest."""
    rows = ["file,steps,walking_s,group,person,placement"]
    for seed, person in enumerate(PEOPLE):
        for placement, steps in (("pocket", 30 + seed), ("bag", 24 + seed)):
            name = f"{person}-{placement}.csv"
            _write_walk(folder / name, steps, seed, 120, scale)
            rows.append(f"{name},{steps},3-{3 + steps / 2},walk,{person},{placement}")
        _write_walk(folder / f"{person}-rest.csv", 0, seed)
        rows.append(f"{person}-rest.csv,0,none,still,{person},pocket")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    return folder / "manifest.csv"


@pytest.fixture(scope="session")
def write_walk():
    return _write_walk


@pytest.fixture(scope="session")
def write_study():
    return _write_study


@pytest.fixture(scope="session")
def manifest_path(tmp_path_factory):
    """A manifest that no test may change."""
    return _write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in tmp_path; return its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run_(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return (end.value.code, *capsys.readouterr())

    return run_
