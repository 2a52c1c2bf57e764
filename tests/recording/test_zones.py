"""Time zones by name."""

from datetime import datetime

import pytest

from pocketstep.errors import PocketstepError
from pocketstep.recording.zones import parse_zone


@pytest.mark.parametrize(
    ("name", "offset"),
    [("utc", "+0000"), ("-0930", "-0930"), ("UTC+2", "+0200"), ("america/new_york", "-0400")],
)
def test_a_zone_is_a_name_or_an_offset(name, offset):
    assert f"{datetime(2026, 7, 1, tzinfo=parse_zone(name)):%z}" == offset


@pytest.mark.parametrize("name", ["", "+25:00", "Europe", "../zone.tab", "zone.tab", "a\0b"])
def test_anything_else_is_refused(name):
    with pytest.raises(PocketstepError, match="no time zone"):
        parse_zone(name)


def test_a_city_gets_its_zone_suggested():
    with pytest.raises(PocketstepError, match="America/New_York"):
        parse_zone("new york")
