"""The default counter on the public recordings: no figure on the accuracy page may get worse."""

import json

# Error in percent for groups with steps, false steps an hour for the others.
REACHED = {
    "pocket": 1.08,
    "pocket-walk": 0.33,
    "pocket-jog": 0.84,
    "pocket-stairs": 1.65,
    "elsewhere": 1.27,
    "stop-and-go": 2.71,
    "still": 0,
    "vehicle": 0,
    "cycle": 31,
    "jump": 0,
}
REACHED_F1 = 0.99


def test_no_group_is_worse_than_what_was_reached(cli, recordings):
    done = cli("evaluate", recordings / "manifest.csv", "--json")
    assert done.returncode == 0, done.stderr
    groups = json.loads(done.stdout)["by"]["group"]
    figures = {
        name: group["error_percent" if group["true_steps"] else "false_steps_per_hour"]
        for name, group in groups.items()
    }
    assert figures.keys() == REACHED.keys()
    assert {name: figure for name, figure in figures.items() if figure > REACHED[name]} == {}
    assert groups["pocket"]["f1"] >= REACHED_F1
