from pathlib import Path

import pytest

from pocketstep.core.parameters import (
    format_params,
    from_core,
    load_params,
    parse_assignments,
    to_core,
)
from pocketstep.errors import PocketstepError
from stepcore.params import PARAMS, preset

VERSION_1 = """{"format": "pocketstep-params", "version": 1, "method": "core", "params":
{"walk_threshold": 0.6, "energy_only": 1, "peak_floor": 0.05, "shortest_step": 0.25,
 "pause": 1.5, "confirm_steps": 6, "gait_threshold": -1.5}}"""


def test_a_version_1_file_opens_whole(tmp_path):
    (tmp_path / "p.json").write_text(VERSION_1)
    assert to_core(load_params(tmp_path / "p.json"))[:7] == [600, 1, 50, 25, 150, 6, -15]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_written_file_loads_again(tmp_path, encoding):
    (tmp_path / "p.json").write_text(format_params(from_core(preset("classic"))), encoding)
    assert load_params(tmp_path / "p.json") == load_params("classic")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        ("[]", "lacks"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "Upgrade"),
        (VERSION_1.replace("0.6", "1.5"), "from 0 to 1"),
        (VERSION_1.replace("0.6", "NaN"), "numbers"),
        (VERSION_1.replace("0.6", '"high"'), "numbers"),
        (VERSION_1.replace(": 6,", ": 6.5,"), "whole number"),
        (VERSION_1.replace("pause", "paws"), "no parameter 'paws'"),
        (VERSION_1.replace('"core"', '"zscore"'), "zscore"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(PocketstepError, match=message):
        load_params(tmp_path / "p.json")


@pytest.mark.parametrize("text", ["pause", "pause=", "pause=long", "pause=inf"])
def test_an_assignment_needs_a_number(text):
    with pytest.raises(PocketstepError, match="name=value"):
        parse_assignments([text])


def test_the_manual_lists_every_parameter_as_declared():
    page = (Path(__file__).parents[2] / "docs/reference/algorithm.md").read_text(encoding="utf-8")
    for param in PARAMS:
        default, low, high = (
            v / 10**param.decimals for v in (param.default, param.low, param.high)
        )
        span = f"{low:g} to {high:g}"
        assert f"| `{param.name}` | {param.unit} | {default:g} | {span} | {param.meaning} |" in page
