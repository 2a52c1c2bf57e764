import subprocess
import sys

import pytest

import pocketstep
from pocketstep.counting import count
from pocketstep.device.board import connect
from pocketstep.errors import PocketstepError
from pocketstep.readers import read
from pocketstep.recording import PocketstepWarning, Recording


def test_the_top_level_has_what_most_programs_need():
    things = [PocketstepError, PocketstepWarning, Recording, connect, count, read]
    assert [getattr(pocketstep, name) for name in pocketstep.__all__] == things
    assert set(pocketstep.__all__) <= set(dir(pocketstep))
    with pytest.raises(AttributeError, match="cuont"):
        _ = pocketstep.cuont


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, pocketstep; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
