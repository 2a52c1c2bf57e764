"""What is public: docs/reference/api.md and each package's `__all__` say the same."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pocketstep
from pocketstep.counting import count
from pocketstep.device.board import connect
from pocketstep.errors import PocketstepError
from pocketstep.readers import read
from pocketstep.recording import PocketstepWarning, Recording

ROOT = Path(__file__).parents[1]
PACKAGES = sorted(
    ".".join(path.parent.relative_to(folder).parts)
    for folder in (ROOT / "host", ROOT / "shared")
    for path in folder.rglob("__init__.py")
)
PAGE = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
DOCUMENTED = {
    package: re.findall(r"`(\w+)`", names)
    for package, names in re.findall(r"^\| `([\w.]+)` \|(.*?)\|", PAGE, re.MULTILINE)
}


def test_the_top_level_has_what_most_programs_need():
    things = [PocketstepError, PocketstepWarning, Recording, connect, count, read]
    assert [getattr(pocketstep, name) for name in pocketstep.__all__] == things
    assert set(pocketstep.__all__) <= set(dir(pocketstep))
    with pytest.raises(AttributeError, match="cuont"):
        _ = pocketstep.cuont


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, pocketstep; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("name", PACKAGES)
def test_a_package_declares_what_the_manual_lists(name):
    if name == "pocketstep.sim.emulator":
        pytest.importorskip("unicorn")
        pytest.importorskip("numba")
    package = importlib.import_module(name)
    assert sorted(package.__all__) == sorted(DOCUMENTED.get(name, []))
    assert name in DOCUMENTED or "Internal" in package.__doc__
    imported = {}
    exec(f"from {name} import *", imported)
    assert set(package.__all__) <= set(imported)


def test_the_manual_lists_only_packages_that_exist():
    assert "pocketstep" in DOCUMENTED
    assert set(DOCUMENTED) <= set(PACKAGES)
