"""The shipped weights on the public recordings that they were trained on: no figure may get worse.

These guard the code. Accuracy on new people is in docs/reference/accuracy.md.
"""

import json

import pytest

# Error in percent for groups with steps, false steps an hour for the others.
REACHED = {
    "recordings": {
        "elsewhere": 1.09,
        "pocket": 1.13,
        "pocket-jog": 0.56,
        "pocket-stairs": 1.17,
        "pocket-walk": 0.39,
        "stop-and-go": 2.17,
        "cycle": 34,
        "jump": 0,
        "still": 9,
        "vehicle": 0,
    },
    "more-recordings": {
        "blind": 1.84,
        "board": 12.23,
        "elsewhere": 1.83,
        "hip-walk": 0.21,
        "parkinson": 0.51,
        "pocket": 1.12,
        "pocket-jog": 0.78,
        "pocket-stairs": 2.27,
        "pocket-walk": 1.22,
        "short": 3.75,
        "shuffle": 2.71,
        "jump": 83,
        "still": 0,
    },
}
REACHED_F1 = 0.99


@pytest.mark.parametrize("name", REACHED)
def test_no_group_is_worse_than_what_was_reached(cli, recordings, name):
    manifest = recordings.with_name(name) / "manifest.csv"
    if not manifest.exists():
        pytest.skip(f"there is no {manifest}")
    done = cli("evaluate", manifest, "--json")
    assert done.returncode == 0, done.stderr
    groups = json.loads(done.stdout)["by"]["group"]
    figures = {
        group: summary["error_percent" if summary["true_steps"] else "false_steps_per_hour"]
        for group, summary in groups.items()
    }
    assert figures.keys() == REACHED[name].keys()
    assert {group: f for group, f in figures.items() if f > REACHED[name][group]} == {}
    assert name != "recordings" or groups["pocket"]["f1"] >= REACHED_F1
