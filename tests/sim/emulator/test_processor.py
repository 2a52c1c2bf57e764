"""The processor, the clock and the interrupts, on a few instructions in place of MicroPython."""

import struct

import pytest

pytest.importorskip("unicorn")

from pocketstep.errors import PocketstepError
from pocketstep.sim import Setup
from pocketstep.sim.emulator import EmulatedBoard
from pocketstep.sim.emulator.state import APPLICATION, CODE_RAM, RAM, RAM_BYTES, RTC1_IRQ
from pocketstep.sim.emulator.thumb import cost

MAIN, HANDLER = 0x100, 0x200  # offsets in the image
RTC, ISER, AIRCR = 0x40011000, 0xE000E100, 0xE000ED0C
WFI, WFE, CPSID, CPSIE, BX_LR, BLX_R2 = 0xBF30, 0xBF20, 0xB672, 0xB662, 0x4770, 0x4790
STR_R1_AT_R0, LDR_R1_AT_R0, INCREMENT_R1 = 0x6001, 0x6801, 0x3101
SLEEP = [WFI, 0xE7FD]  # and branch back to it


def load(register, value):
    """Return MOVW and MOVT."""
    code = []
    for opcode, half in ((0xF240, value & 0xFFFF), (0xF2C0, value >> 16)):
        code += [opcode | (half >> 11 & 1) << 10 | half >> 12]
        code += [(half >> 8 & 7) << 12 | register << 8 | half & 0xFF]
    return code


def store(address, value):
    return [*load(0, address), *load(1, value), STR_R1_AT_R0]


def count_down(turns):
    return [*load(2, turns), 0x3A01, 0xD1FD]  # SUBS r2, #1; BNE back


def svc(number, *arguments):
    return [*(half for pair in enumerate(arguments) for half in load(*pair)), 0xDF00 | number]


def start_rtc(mask, compare=0):
    writes = ((RTC + 0x540, compare), (RTC + 0x304, mask), (ISER, 1 << RTC1_IRQ), (RTC, 1))
    return [*store(RAM, 0), *(half for write in writes for half in store(*write))]


COUNT = [*load(0, RAM), LDR_R1_AT_R0, INCREMENT_R1, STR_R1_AT_R0]
ON_TICK = [*store(RTC + 0x140, 0), *store(RTC + 0x104, 0), *COUNT, *load(2, 0), BX_LR]


def halfwords(code):
    return struct.pack(f"<{len(code)}H", *code)


def word(board, address=RAM):
    return board.processor.unpack("<I", address)[0]


@pytest.fixture
def boot(tmp_path):
    def boot(main, scale=1, **setup):
        image = bytearray(0x300)
        struct.pack_into("<II", image, 0, RAM + RAM_BYTES, APPLICATION + MAIN + 1)
        struct.pack_into("<I", image, 4 * (16 + RTC1_IRQ), APPLICATION + HANDLER + 1)
        for at, code in ((MAIN, [*main, *SLEEP]), (HANDLER, ON_TICK)):
            image[at : at + 2 * len(code)] = halfwords(code)
        (tmp_path / "image.bin").write_bytes(image)
        return EmulatedBoard(Setup("nano33", blank=True, **setup), tmp_path / "image.bin", scale)

    return boot


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ([0x3101, 0x1840], (2, 2)),  # ADDS, ADDS
        ([0x6801, 0x6842, 0x3101, 0x6001], (4, 6)),  # LDR, LDR, ADDS, STR
        ([0xB5F0], (1, 6)),  # PUSH {r4-r7, lr}
        ([0xE8BD, 0x8FF0], (1, 10)),  # POP.W {r4-r11, pc}
        ([0xFB90, 0xF0F1, 0xF8D0, 0x1004], (2, 9)),  # SDIV, LDR.W
        ([0xE9D0, 0x2300, 0xE8DF, 0xF000], (2, 5)),  # LDRD, TBB
    ],
)
def test_instructions_cost_what_arm_lists(code, expected):
    assert cost(halfwords(code)) == expected


@pytest.mark.parametrize("scale", [1, 2.5])
def test_a_loop_takes_its_cycles_and_sleep_takes_none(boot, scale):
    board = boot(count_down(16_000), scale)  # 1 + 3 cycles a turn
    board.run(1)
    assert board.busy_s == pytest.approx(scale * 0.001, rel=0.001)
    assert board.time_s == 1
    assert board.processor.profile().most_common(1)[0][0] == APPLICATION + MAIN + 8


def test_a_run_ends_on_time_in_the_middle_of_a_loop(boot):
    board = boot(count_down(0))
    board.run(0.001)
    assert board.time_s == pytest.approx(0.001, abs=1e-7)


@pytest.mark.parametrize("waiting", [[], [WFE, WFE], count_down(50_000)], ids=len)
def test_the_compare_event_interrupts_once_and_on_time(boot, waiting):
    board = boot([*start_rtc(1 << 16, compare=64), *waiting, *store(RAM + 4, 7)])
    board.run(0.00194)
    assert word(board) == 0
    board.run(0.00003)
    assert word(board) == 1
    board.run(1)
    assert (word(board), word(board, RAM + 4)) == (1, 7)


def test_a_handler_leaves_the_registers_as_they_were(boot):
    board = boot([*start_rtc(1 << 16, compare=8), *count_down(16_000)])  # The handler clears r2.
    board.run(0.1)
    assert word(board) == 1
    assert board.busy_s == pytest.approx(0.001, rel=0.01)


def test_a_masked_interrupt_waits(boot):
    board = boot([CPSID, *start_rtc(1 << 16, compare=8), *count_down(16_000), CPSIE])
    board.run(0.0009)
    assert word(board) == 0
    board.run(0.0002)
    assert word(board) == 1


def test_the_counter_overflows_every_512_seconds(boot):
    board = boot(start_rtc(1 << 1))
    board.run(1535.9)
    assert word(board) == 2
    board.run(0.2)
    assert word(board) == 3


def test_code_that_is_rewritten_in_ram_runs_as_it_is_now(boot):
    def call_returning(value):
        code = store(RAM + 0x810, BX_LR << 16 | 0x2100 | value)  # MOVS r1, #value
        return [*code, *load(2, CODE_RAM + 0x811), BLX_R2, *load(0, RAM + 4 * value), STR_R1_AT_R0]

    board = boot([*call_returning(1), *call_returning(2)])
    board.run(0.01)
    assert (word(board, RAM + 4), word(board, RAM + 8)) == (1, 2)


def test_the_program_can_reset_the_chip(boot):
    board = boot([*count_down(16_000), *store(AIRCR, 0x05FA0004)])
    board.run(0.0025)
    assert board.resets == ["power", "hard", "hard"]


@pytest.mark.parametrize("code", [store(0x30000000, 0), store(0x80000, 0), [0xDE00]])
def test_a_crash_is_an_error_with_its_address(boot, code):
    with pytest.raises(PocketstepError, match="crashed at 0x261"):
        boot(code).run(0.01)


PROGRAM_A_WORD = [*store(RAM, 0x12345678), *svc(0x28, 0x80), *svc(0x29, 0x80000, RAM, 1)]


def test_the_flash_stalls_the_processor_and_outlasts_the_emulator(boot, tmp_path):
    with boot(PROGRAM_A_WORD, flash_dir=tmp_path / "kept") as board:
        board.run(0.08)
        assert word(board, 0x80000) == 0xFFFFFFFF
        board.run(0.01)
    with boot([], flash_dir=tmp_path / "kept") as board:
        assert word(board, 0x80000) == 0x12345678


def test_a_power_cut_leaves_half_a_word(boot):
    board = boot(PROGRAM_A_WORD)
    board.flash.cut_at_write(1)
    board.run(1)
    assert (word(board, 0x80000), board.powered, board.time_s) == (0xFFFF5678, False, 1)


@pytest.mark.parametrize("page", [0x00, 0x26, 0xB0, 0xE0, 0xEF, 0x100])
def test_a_write_outside_the_free_flash_is_reported_and_not_made(boot, page):
    board = boot(svc(0x28, page))
    before = bytes(board.flash.memory)
    with pytest.raises(PocketstepError, match=f"wrote to the flash at {page * 4096:#x}"):
        board.run(1)
    assert board.flash.memory == before


@pytest.mark.parametrize(
    "content", [None, b"", b"UF2\n" + bytes(508)], ids=["missing", "empty", "uf2"]
)
def test_a_file_that_is_no_image_is_refused(cli, tmp_path, content):
    if content is not None:
        (tmp_path / "image.bin").write_bytes(content)
    done = cli("sim", "--image", tmp_path / "image.bin")
    assert done.returncode and "micropython.org" in done.stderr and not done.stdout


@pytest.mark.parametrize("scale", [0, -1, 1e9, float("nan")])
def test_a_senseless_cycle_scale_is_refused(boot, scale):
    with pytest.raises(PocketstepError, match="cycle scale"):
        boot([], scale)
