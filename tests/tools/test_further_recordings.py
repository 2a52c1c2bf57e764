"""The further recordings are rebuilt from git repositories, as their recipe says."""

import gzip
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tools.train import further
from tools.train.further.__main__ import main
from tools.train.further.formats import parse
from tools.train.further.recipe import expand, load_recipe
from tools.train.takes import load_takes

G = 9.80665


def phyphox(sensor="Acceleration", rate_hz=50, up=G):
    """Return 20 s in which x, in g, is a hundredth of the time."""
    header = ",".join(['"Time (s)"', *(f'"{sensor} {axis} (m/s^2)"' for axis in "xyz")])
    times = np.arange(20 * rate_hz) / rate_hz
    return "\n".join([header, *(f"{t},{G * t / 100},0,{up + np.sin(9 * t)}" for t in times)])


@pytest.fixture
def run(tmp_path):
    """Return a function that builds recipe rows from a repository on a local host."""
    origin = tmp_path / "host" / "ann" / "walks"
    origin.mkdir(parents=True)
    (origin / "a walk.csv").write_text(phyphox())
    (origin / "slow.csv").write_text(phyphox(rate_hz=15))
    (origin / "linear.csv").write_text(phyphox("Linear Acceleration", up=0))

    def git(*arguments):
        command = ["git", "-C", origin, "-c", "user.name=A", "-c", "user.email=a@example.org"]
        return subprocess.check_output([*command, *arguments], text=True).strip()

    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "-m", "Add")
    commit = git("rev-parse", "HEAD")
    git("rm", "--quiet", "a walk.csv")
    git("commit", "--quiet", "-m", "Remove")

    def build(*rows, out="out", repository="ann/walks", format_name="export"):
        sources = f"source,repository,commit,format\nann,{repository},{commit},{format_name}\n"
        (tmp_path / "sources.csv").write_text(sources)
        lines = ["source,path,part,group,person,cuts_s", *rows]
        (tmp_path / "recipe.csv").write_text("\n".join(lines))
        places = {"clones": tmp_path / "clones", "recipe": tmp_path, "host": tmp_path / "host"}
        main([str(tmp_path / out), *(f"--{flag}={path}" for flag, path in places.items())])
        return tmp_path / out

    return build


def test_cuts_of_the_named_commit_load_for_training(run):
    out = run("ann,a walk.csv,,walk,bo,2-6 10-15", "ann,a walk.csv,,cycle,,0-20")
    takes = load_takes(out / "manifest.csv")
    assert [(t.group, t.person, t.entry.steps, t.entry.walking) for t in takes] == [
        ("walk", "ann-bo", None, None),
        ("walk", "ann-bo", None, None),
        ("cycle", "ann", 0, ()),
    ]
    rows = np.loadtxt(out / takes[1].entry.name, delimiter=",", skiprows=1)
    assert rows[[0, -1], :2].tolist() == [[0, 0.1], [4.98, 0.15]]


def test_second_run_needs_no_host_and_gives_the_same_bytes(run, tmp_path):
    first = run("ann,a walk.csv,,jog,,1-9")
    (tmp_path / "host").rename(tmp_path / "gone")
    second = run("ann,a walk.csv,,jog,,1-9", out="again")
    for name in ("manifest.csv", "ann/ann-jog-01.csv.gz"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


@pytest.mark.parametrize(
    ("row", "source", "message"),
    [
        ("ann,a walk.csv,,swim,,1-9", {}, "line 2: there is no group 'swim'"),
        ("ann,a walk.csv,,walk,,", {}, "not a span in seconds"),
        ("ann,a walk.csv,,walk,,1-9 5-12", {}, "overlaps"),
        ("ann,a walk.csv,,walk,,1-30", {}, "ends after the recording"),
        ("ann,none.csv,,walk,,1-9", {}, "none.csv in ann/walks: git cannot read it"),
        ("ann,linear.csv,,walk,,1-9", {}, "no gravity"),
        ("ann,slow.csv,,walk,,1-9", {}, "15.0 samples a second"),
        ("ann,a walk.csv,1,walk,,1-9", {"format_name": "shoaib"}, "cannot be read as shoaib"),
        ("ann,a walk.csv,,walk,,1-9", {"repository": "ann/none"}, "cannot clone"),
    ],
)
def test_bad_input_is_explained(run, row, source, message):
    with pytest.raises(SystemExit, match=message):
        run(row, **source)


@pytest.mark.parametrize(
    ("format_name", "part", "text", "interval_s"),
    [
        ("shoaib", "5", f"Ax,Ay,Az,Activity\n1,1,1,4\n0,{G},0,5\n0,{G},0,5\n", 0.02),
        ("dsads", "right-leg", ("7," * 27 + f"0,{G},0" + ",7" * 15 + "\n") * 2, 0.04),
        ("mobifall", "", f"#a, b\n@DATA\n1000000000, 0, {G}, 0\n1010000000, 0, {G}, 0\n", 0.01),
        ("umafall", "", "% a\n5;1;0;1;0;0;0\n6;1;7;7;7;0;2\n7;1;7;7;7;1;0\n10;2;0;1;0;0;0", 0.005),
        ("wisdm", "B", f"1,A,0,7,7,7;\n1,B,50000000,0,{G},0;\n1,B,100000000,0,{G},0;\n", 0.05),
    ],
)
def test_data_sets_come_out_in_seconds_and_g(format_name, part, text, interval_s):
    content = gzip.compress(text.encode()) if format_name == "shoaib" else text.encode()
    recording = parse(format_name, {"file": content}, part)
    np.testing.assert_allclose(recording.time_s, [0, interval_s])
    np.testing.assert_allclose(recording.accel_g, [[0, 1, 0]] * 2)


def test_braces_name_several_files():
    assert expand("{a,b}/s{09..10}") == ["a/s09", "a/s10", "b/s09", "b/s10"]


def test_shipped_recipe_takes_no_recording_twice():
    items = load_recipe(Path(further.__file__).parent)
    assert len({(item.source, item.path, item.part) for item in items}) == len(items) > 0
