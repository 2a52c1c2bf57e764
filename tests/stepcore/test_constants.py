"""Viper lets no kernel import a constant, so those that must agree are held together here."""

import importlib
import re
from collections import defaultdict

from pocketstep.files.sources import KERNELS, STEPCORE_DIR
from pocketstep.native import batch, translate
from stepcore import axes, finder, gate, peaks, pedometer, stride, units
from stepcore.params import PARAMS
from stepcore.weights import WEIGHTS

MODULES = [*(importlib.import_module(f"stepcore.{name}") for name in KERNELS), pedometer, batch]
OWN_TO_EACH = {"_SIZE", "_RING", "_STARTED"}  # slots of different arrays

VALUES = defaultdict(set)
for module in MODULES:
    for name, value in vars(module).items():
        if re.fullmatch(r"_[A-Z][A-Z_0-9]*", name) and name not in OWN_TO_EACH:
            VALUES[name].add(value)


def test_a_name_has_one_value_in_all_kernels():
    assert {name: values for name, values in VALUES.items() if len(values) > 1} == {}


def test_kernels_name_the_parameters_by_their_declared_places():
    for index, param in enumerate(PARAMS):
        assert VALUES[f"_{param.name.upper()}"] == {index}


def test_kernels_number_the_outcomes_as_their_words_are_listed():
    names = ("_STEP", "_ECHO", "_TOO_QUIET", "_STRAY", "_BROKEN", "_UNCONFIRMED")
    words = ("step", "echo", "too quiet", "stray", "rhythm broken", "not confirmed")
    assert [VALUES[name] for name in names] == [{units.OUTCOMES.index(word)} for word in words]


def test_the_frame_is_as_long_as_the_host_takes_it_to_be():
    assert VALUES["_FRAME"] == {units.FRAME}


def test_stages_that_share_an_array_follow_each_other():
    assert peaks.peaks_size() == axes._AXES
    assert axes._TURNING + 1 == finder._CELLS
    assert stride._VIBRATION + 1 == finder._EVIDENCE
    assert finder._EVIDENCE_END == gate._MEASURES


def test_the_weights_fill_the_four_layers_exactly():
    def size(inputs, units):
        assert inputs % 8 == 0
        return (2 + inputs) * units

    gate_size = size(gate._MEASURES + gate._GATE_CELLS, gate._GATE_HIDDEN)
    gate_size += size(gate._GATE_HIDDEN, gate._VERDICTS + gate._GATE_CELLS)
    cells = finder._FINDER_CELLS
    assert gate_size == finder._FINDER_WEIGHTS
    assert len(WEIGHTS) == gate_size + size(finder._FINDER_INPUTS + cells, 2 * cells) + size(
        cells, 3
    )


def test_the_list_of_kernels_is_all_that_the_pipeline_imports():
    imported, waiting = set(), ["pipeline"]
    while waiting:
        imported.add(name := waiting.pop())
        source = (STEPCORE_DIR / f"{name}.py").read_text(encoding="utf-8")
        waiting += set(re.findall(r"^from \.(\w+) import", source, re.MULTILINE)) - imported
    assert imported - {"portable"} == set(KERNELS) == set(translate.KERNELS)
