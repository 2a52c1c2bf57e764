"""Output files are whole or absent, and never replace another unasked."""

import os

import pytest

from pocketstep.errors import PocketstepError
from pocketstep.files.output import atomic_output, check_output, csv_text, write_output


def test_an_existing_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "out.txt"
    write_output(path, "first")
    with pytest.raises(PocketstepError, match="--force"):
        write_output(path, "second")
    assert path.read_text() == "first"
    write_output(path, "third", force=True)
    assert path.read_text() == "third"


def test_an_interrupted_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("good")
    with pytest.raises(KeyboardInterrupt), atomic_output(path, force=True) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["good"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "out.txt"
    with pytest.raises(PocketstepError, match="exists"), atomic_output(path):
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_a_folder_a_missing_folder_and_the_input_are_refused_even_by_force(tmp_path):
    source = tmp_path / "in.csv"
    source.touch()
    for path, words in (
        (tmp_path, "is a folder"),
        (tmp_path / "a/b", "no folder"),
        (source, "input"),
    ):
        with pytest.raises(PocketstepError, match=words):
            check_output(path, force=True, inputs=[source])


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and permission bits")
def test_replacing_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_output(link, "new", force=True)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_formula_stays_text():
    assert [csv_text(text) for text in ("=1+1", " @a", "walk-1.csv")] == [
        "'=1+1",
        "' @a",
        "walk-1.csv",
    ]
