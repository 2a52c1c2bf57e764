"""The shipped weights on the public recordings that they were trained on: no figure may get worse.

These guard the code. Accuracy on new people is in docs/reference/accuracy.md.
"""

import json

import pytest

# Error in percent for groups with steps, false steps an hour for the others.
REACHED = {
    "recordings": {
        "elsewhere": 1.57,
        "pocket": 1.06,
        "pocket-jog": 0.63,
        "pocket-stairs": 1.14,
        "pocket-walk": 0.38,
        "stop-and-go": 1.96,
        "cycle": 0,
        "jump": 0,
        "still": 0,
        "vehicle": 0,
    },
    "more-recordings": {
        "blind": 1.92,
        "board": 6.67,
        "elsewhere": 2.12,
        "hip-walk": 0.21,
        "parkinson": 0.92,
        "pocket": 0.86,
        "pocket-jog": 0.9,
        "pocket-stairs": 1.8,
        "pocket-walk": 1.23,
        "short": 5.0,
        "shuffle": 4.49,
        "jump": 0,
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
