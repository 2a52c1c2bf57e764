"""The short, seeded form of `python -m tools.fuzz`."""

import io
from collections import Counter

import pytest

from pocketstep.readers import read
from tools.fuzz import cases, inputs
from tools.fuzz.cases import run_case


@pytest.mark.parametrize(("target", "count"), [("readers", 120), ("wire", 300)])
def test_mutated_input_gives_no_traceback_and_no_hang(target, count):
    results = {number: run_case(target, number) for number in range(count)}
    assert {number: case.fault for number, case in results.items() if case.fault} == {}
    outcomes = Counter(case.outcome for case in results.values())
    assert outcomes["read"] > count / 4  # the damage is mild enough to get past the first checks


def test_the_inputs_are_sound_before_they_are_mutated():
    for name, data in inputs.recordings().items():
        assert read(io.BytesIO(data)).duration_s == pytest.approx(3.8, abs=0.3), name


@pytest.mark.parametrize(("body", "word"), [("1 / 0", "ZeroDivision"), ("while 1: pass", "Hang")])
def test_a_traceback_and_a_hang_are_noticed(monkeypatch, body, word):
    monkeypatch.setattr(cases, "_HANG_CPU_S", 0.05)
    monkeypatch.setattr(cases.wire, "decode", lambda *_: exec(body))
    assert word in run_case("wire", 0).fault
