"""Fixtures for all tests: the public recordings, which are not part of the project, and the CLI."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

_DATA = Path(os.environ.get("POCKETSTEP_DATA", Path(__file__).resolve().parents[2] / "shared"))


@pytest.fixture(autouse=True)
def _away_from_the_users_own(tmp_path_factory, monkeypatch):
    """Keep every test from the user's archive of steps, keys and Bluetooth adapter."""
    folder = tmp_path_factory.mktemp("user")
    monkeypatch.setenv("POCKETSTEP_ARCHIVE", str(folder / "steps.sqlite"))
    monkeypatch.setenv("POCKETSTEP_KEYS", str(folder / "keys"))
    monkeypatch.setenv("POCKETSTEP_SIM_RADIO", "none")


def _data_folder(name):
    if not (_DATA / name).is_dir():
        pytest.skip(f"needs real data: set POCKETSTEP_DATA to a folder that holds {name}/")
    return _DATA / name


@pytest.fixture(scope="session")
def recordings():
    """The folder of labelled real recordings, with manifest.csv."""
    return _data_folder("recordings")


@pytest.fixture(scope="session")
def exports():
    """The folder of files as apps save them."""
    return _data_folder("exports")


def _image(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"needs MicroPython's own image: set {variable} to {what}")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def nano33_image():
    """MicroPython for the Nano 33 BLE, as the user supplied it."""
    return _image("POCKETSTEP_NANO33_IMAGE", "the .bin for the Nano 33 BLE")


@pytest.fixture(scope="session")
def rp2040_image():
    """MicroPython for the Pico, as the user supplied it."""
    return _image("POCKETSTEP_RP2040_IMAGE", "the .uf2 for the Pico")


@pytest.fixture(scope="session")
def cli():
    """Run `pocketstep` in a process of its own; a traceback fails the test."""

    def run(*arguments, timeout=300, **options):
        done = subprocess.run(
            [sys.executable, "-m", "pocketstep", *map(str, arguments)],
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
