"""On 32-bit MicroPython with the heap locked, an overflow or any allocation is a MemoryError."""

import shutil

import numpy as np
import pytest

from pocketstep.core.parameters import from_core
from pocketstep.core.replay import Block, Replay
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.parity.remote import CARRY_ON, MAX_SAMPLES, START_ANEW, RemoteCore
from stepcore.params import PARAMS, preset
from tests import signals


@pytest.fixture(scope="module")
def narrow():
    with RemoteCore("wasm") as remote:
        yield remote


def assert_as_on_the_host(remote, samples, params):
    rows = []
    for at in range(0, len(samples), MAX_SAMPLES):
        remote.send(samples[at : at + MAX_SAMPLES], params, CARRY_ON if at else START_ANEW)
        rows.append(remote.receive())
    ours = np.column_stack(Replay(from_core(params)).trace(Block(0, samples)))
    np.testing.assert_array_equal(np.concatenate(rows), ours)


@pytest.mark.parametrize(
    "params",
    [preset(), [param.low for param in PARAMS], [param.high for param in PARAMS]],
    ids=["default", "lowest", "highest"],
)
def test_full_scale_waves_and_random_input_allocate_nothing(narrow, params):
    assert_as_on_the_host(narrow, np.concatenate([signals.extremes(4), signals.walk(20)]), params)


def test_real_recordings_allocate_nothing(narrow, recordings):
    for _, samples in signals.real(recordings, every=20):
        assert_as_on_the_host(narrow, samples[:8000], preset())


def test_an_overflow_would_be_noticed(tmp_path):
    scan = shutil.copytree(STEPCORE_DIR, tmp_path / "stepcore") / "scan.py"
    scan.write_text(scan.read_text().replace("(square + 512) >> 10", "(8 * square + 4096) >> 13"))
    with RemoteCore("wasm", scan.parent) as remote:
        remote.send(signals.square_wave(4), preset())
        with pytest.raises(PocketstepError, match="MemoryError"):
            remote.receive()
