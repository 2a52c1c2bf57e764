"""The meaning of --method, --params, --set and --trim."""

import pytest

from pocketstep.core.parameters import format_params
from pocketstep.errors import PocketstepError
from pocketstep.methods import NAMES
from pocketstep.methods.choice import choose, parse_trim


def by_name(choices):
    return {method.name: params for method, params in choices}


def test_methods_come_once_each_in_the_order_asked():
    assert list(by_name(choose())) == ["core"]
    assert list(by_name(choose(["all"]))) == list(NAMES)
    assert list(by_name(choose(["peaks, core", "peaks", "zscore"]))) == ["peaks", "core", "zscore"]


def test_a_setting_goes_to_the_method_that_has_it():
    chosen = by_name(choose(["core,bandpass,zscore"], [], ["lag=9", "bandpass.threshold=1"]))
    assert chosen == {"core": {}, "bandpass": {"threshold": 1}, "zscore": {"lag": 9}}


def test_each_file_goes_to_its_own_method_and_settings_come_last(tmp_path):
    (tmp_path / "z.json").write_text(format_params({"lag": 9, "influence": 0.1}, "zscore"))
    chosen = by_name(choose(["all"], [tmp_path / "z.json", "classic"], ["lag=7"]))
    assert chosen["zscore"] == {"lag": 7, "influence": 0.1, "threshold": 6, "median": 0}
    assert chosen["core"]["walk_threshold"] == 0.6
    assert chosen["peaks"] == {}


def test_a_bad_value_in_a_file_names_the_file(tmp_path):
    (tmp_path / "z.json").write_text(format_params({"lag": 1}, "zscore"))
    with pytest.raises(PocketstepError, match=r"z\.json: lag cannot be 1"):
        choose(["all"], [tmp_path / "z.json"])


def test_a_preset_of_the_core_is_refused_for_other_methods():
    with pytest.raises(PocketstepError, match="preset of core"):
        choose(["zscore"], ["classic"])


@pytest.mark.parametrize(
    ("methods", "setting", "message"),
    [
        ("all", "threshold=1", "bandpass.threshold or zscore.threshold"),
        ("core", "zscore.lag=5", "Add --method zscore"),
        ("core", "lag=5", "Add --method zscore"),
        ("core", "walk_treshold=1", "Did you mean walk_threshold"),
        ("zscore", "lag=0", "from 2 to"),
    ],
)
def test_a_setting_without_one_valid_place_is_refused(methods, setting, message):
    with pytest.raises(PocketstepError, match=message):
        choose([methods], [], [setting])


def test_trim_is_two_lengths_of_time():
    assert parse_trim("4, 2.5") == (4, 2.5)
    for text in ("4", "1,2,3", "-1,0", "a,b", "nan,0", "0,inf", ""):
        with pytest.raises(PocketstepError, match="--trim 4,3"):
            parse_trim(text)
