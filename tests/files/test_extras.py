import shlex
import sys

import pytest

from pocketstep.files.extras import install_command, missing_package


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    folder = tmp_path / "my tools" / "pocketstep"
    folder.mkdir(parents=True)
    monkeypatch.setattr(sys, "prefix", str(folder))
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    monkeypatch.setattr(sys, "platform", "linux")
    return folder


def test_under_pipx_the_package_is_injected(prefix):
    (prefix / "pipx_metadata.json").write_text("{}")
    assert install_command("bleak") == "pipx inject pocketstep bleak"


def test_without_pip_uv_is_pointed_at_this_python(prefix, monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    words = shlex.split(install_command("bleak>=1"))
    assert words == ["uv", "pip", "install", "--python", str(prefix / "python"), "bleak>=1"]


def test_the_error_names_the_feature_and_the_other_way(prefix):
    error = missing_package("a MAT-file", "mat-io", "Or save it as CSV.")
    assert error.cause == "a MAT-file needs mat-io, which is not installed."
    assert str(prefix / "python") in error.fix
    assert error.fix.endswith(" mat-io\nOr save it as CSV.")
