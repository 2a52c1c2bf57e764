import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepcore.wire import Message, decode, encode, integers

# As a version 1 board sent it.
FROZEN = (
    b"ok status lost=0 dropped=0 stddev=0 signal=0 state=still unix=0 gaps=0 rate_mhz=0 cadence=0 "
    b"uptime_s=0 storage=ok free=199904 overruns=0 boot=1 sensor=none calibration=datasheet "
    b"fault=none busy_us=0 n=0 steps=0*55FB\r\n"
)


def test_a_version_1_line_still_decodes():
    message = decode(FROZEN)
    assert (message.kind, message.words, message.fields["free"]) == ("ok", ["status"], "199904")


def test_checksum_is_the_low_half_of_crc32():
    body = b"data n=7 xyz=1,-2,3"
    assert encode("data", {"n": 7, "xyz": [1, -2, 3]}) == b"%s*%04X\r\n" % (
        body,
        zlib.crc32(body) % 65536,
    )


@given(st.lists(st.integers(-(2**40), 2**40)))
def test_lists_of_any_length_survive(numbers):
    assert integers(decode(encode("data", {"xyz": numbers})).fields["xyz"]) == numbers


def test_only_a_typed_line_may_lack_its_checksum():
    assert decode(b" stream  on seconds=3\r", False) == Message("stream", ["on"], {"seconds": "3"})
    with pytest.raises(ValueError, match="checksum"):
        decode(b"stream on")
    with pytest.raises(ValueError, match="checksum"):
        decode(b"stream on*0000", False)


def test_every_torn_line_and_every_changed_byte_is_refused():
    body = FROZEN.rstrip()
    damaged = [body[:cut] for cut in range(len(body))] + [body[cut:] for cut in range(1, len(body))]
    damaged += [body[:at] + bytes([body[at] ^ 1]) + body[at + 1 :] for at in range(len(body))]
    for line in damaged:
        with pytest.raises(ValueError, match="checksum"):
            decode(line)


@pytest.mark.parametrize("line", [b"", b"a=1", b"st\x00atus", b"\xff\xfe"])
def test_noise_is_a_syntax_error(line):
    with pytest.raises(ValueError, match="syntax"):
        decode(line, False)
