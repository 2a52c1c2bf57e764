import pytest

from pocketstep.device.radio_keys import RadioKey, key_folder, load_key, save_key
from pocketstep.errors import PocketstepError

KEY = RadioKey(bytes(range(16)), True)


def test_a_file_of_version_1_is_read():
    save_key("step0a1b", RadioKey(bytes(16), False)).write_text(
        '{"version": 1, "key": "000102030405060708090a0b0c0d0e0f", "connects": true}'
    )
    assert load_key("step0a1b") == KEY
    assert load_key("step0000") is None


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xfe\0", b"[]", b"[" * 5000, b'{"version": "1"}', b'{"version": 1, "key": "00"}'],
    ids=range(6),
)
def test_a_damaged_file_is_named(content):
    save_key("step0a1b", KEY).write_bytes(content)
    with pytest.raises(PocketstepError, match="damaged"):
        load_key("step0a1b")


def test_a_newer_file_is_not_called_damaged():
    save_key("step0a1b", KEY).write_text('{"version": 2}')
    with pytest.raises(PocketstepError, match="newer"):
        load_key("step0a1b")


@pytest.mark.parametrize("name", ["../step0a1b", "step0a1b\n", ""])
def test_a_boards_name_cannot_lead_out_of_the_folder(name):
    with pytest.raises(PocketstepError, match="not the name"):
        save_key(name, KEY)
    assert not key_folder().exists()
