import subprocess
import sys
from array import array
from pathlib import Path

import numpy as np
import pytest

from pocketstep import sim
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.readers import read
from pocketstep.recording import synthetic
from stepcore import StepCounter
from stepcore.pedometer import Pedometer
from tests import signals

WALK = synthetic.walk(steps=20, rest_s=2)


def sampled(rate_hz, one_g, recording=WALK):
    time_s, accel_g = recording
    at_s = np.arange(0, time_s[-1], 1 / rate_hz)
    return np.column_stack([np.interp(at_s, time_s, axis) for axis in accel_g.T]) * one_g


@pytest.mark.parametrize("rate_hz", [20, 25, 52, 119, 149, 151, 208, 400])
@pytest.mark.parametrize(("one_g", "kind"), [(9.81, float), (64, int), (256_000, int)])
def test_any_rate_and_unit_counts_the_walk(rate_hz, one_g, kind):
    counter = StepCounter(rate_hz=rate_hz, one_g=one_g)
    credited = [counter.update(*row) for row in sampled(rate_hz, one_g).astype(kind).tolist()]
    assert counter.steps == sum(credited) == 20


def test_at_the_cores_own_rate_and_unit_it_is_the_core():
    counter, core = StepCounter(100, 1024), Pedometer()
    states = set()
    for row in np.concatenate([signals.walk(12), signals.extremes(1)[:2000]]).tolist():
        assert counter.update(*row) == core.feed(array("i", row), 1)
        assert counter.cadence == core.cadence()
        states.add((counter.state, core.state()))
    assert states == {("still", 0), ("moving", 1), ("walking", 2)}


@pytest.mark.parametrize(("rate_hz", "size"), [(20, 100), (104, 7), (400, 33)])
def test_blocks_credit_what_single_samples_do(rate_hz, size):
    samples = sampled(rate_hz, 4096).astype(np.int16)  # NumPy's integers, which overflow easily
    one, many = StepCounter(rate_hz, 4096), StepCounter(rate_hz, 4096)
    buffer = np.full(3 * size, 30_000, np.int16)
    for at in range(0, len(samples), size):
        block = samples[at : at + size]
        buffer[: block.size] = block.ravel()
        assert many.update_block(buffer, len(block)) == sum(one.update(*r) for r in block.tolist())
    assert many.steps == 20


def test_a_restart_ends_the_walk_and_keeps_the_total():
    counter = StepCounter(50, 1)
    counter.steps = 1000
    counter.update_block(sampled(50, 1)[:500].ravel())
    before = counter.steps
    assert (counter.state, before > 1000) == ("walking", True)
    counter.restart()
    assert (counter.state, counter.cadence, counter.steps) == ("still", 0, before)


def test_parameters_are_given_in_their_units():
    short = sampled(50, 1, synthetic.walk(steps=9)).ravel()
    assert StepCounter(50, 1, pause=1.5).update_block(short) > 6
    assert StepCounter(50, 1, confirm_steps=12).update_block(short) == 0


@pytest.mark.parametrize(
    "wrong",
    [
        *({"rate_hz": value} for value in (19.9, 401, 0, -50, float("nan"), "50", None)),
        *({"one_g": value} for value in (0, -1, float("inf"), 1 << 21)),
        {"pause": 200},
        {"paws": 2},
    ],
    ids=str,
)
def test_an_argument_out_of_range_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        StepCounter(**{"rate_hz": 50, "one_g": 1} | wrong)


@pytest.mark.parametrize(
    "block", [([1, 2],), ([1, 2, 3], 2), ([1, 2, 3], -1), (bytes(6),), ([0, 0, float("nan")],)]
)
def test_a_block_that_holds_no_whole_samples_is_refused(block):
    with pytest.raises(ValueError, match="sample"):
        StepCounter(50, 1).update_block(*block)


@pytest.mark.parametrize("rate_hz", [25, 50, 400])
def test_a_real_walk_counts_at_other_rates(recordings, rate_hz):
    walk = read(recordings / "oxford" / "o2-front-pocket-27.csv.gz")
    samples = sampled(rate_hz, 9.81, (walk.time_s, walk.accel_g)).ravel().tolist()
    assert StepCounter(rate_hz, 9.81).update_block(samples) == pytest.approx(335, rel=0.02)


LOCKED = """
import sys, micropython
from array import array
sys.path[:] = ["/sim"]
from stepcore import StepCounter

def feed(counter, samples):
    micropython.heap_lock()
    for at in range(0, len(samples), 3):
        counter.update(samples[at], samples[at + 1], samples[at + 2])
    counter.update_block(samples)
    state = counter.state
    cadence = counter.cadence
    micropython.heap_unlock()
    print(counter.steps)

for rate_hz, one_g in ((20, 9.81), (400, 1 << 20)):
    samples = array("i", open("/files/%d" % rate_hz, "rb").read())
    feed(StepCounter(rate_hz, one_g), samples)
"""


def test_integers_allocate_nothing_on_32_bit_micropython(tmp_path):
    expected = []
    for rate_hz, one_g in ((20, 9.81), (400, 1 << 20)):
        far_out = [(1 << 30) - 1] * 30 + [-(1 << 30)] * 30 + [int(8 * one_g)] * 30
        samples = np.r_[sampled(rate_hz, one_g).ravel(), far_out].astype("<i4")
        samples.tofile(tmp_path / str(rate_hz))
        expected.append(StepCounter(rate_hz, one_g).update_block(samples.tolist() * 2))
    launcher = Path(sim.__file__).with_name("wasm.py")
    folders = [STEPCORE_DIR.parent, tmp_path, tmp_path]
    command = [sys.executable, "-P", launcher, *folders, "-X", "heapsize=32M", "-c", LOCKED]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.split() == list(map(str, expected)), done.stdout + done.stderr
    assert min(expected) > 30
