"""The firmware's time, memory and parity on real MicroPython, on emulated boards.

Name MicroPython for the Nano 33 BLE (.bin), for the Pico (.uf2), or both. Times are lower bounds:
neither emulator has flash wait states.
"""

import argparse
import sys
from pathlib import Path

from pocketstep.errors import PocketstepError
from tools.bench.board_figures import choose_walk

_NANO33_BOARDS = ["nano33", "nano33-rev2"]
_PARTS = ["load", "stream", "pause", "core"]  # pause is the Nano 33's, core the Pico's


def main(arguments: list[str] | None = None) -> int:
    """Print the figures; return 1 if a board loses samples, or counts unlike the host."""
    parser = argparse.ArgumentParser(description=__doc__, prog="tools.bench.board")
    add = parser.add_argument
    add("images", nargs="*", type=Path, metavar="IMAGE")
    add("--walk", type=Path, help="a recording of steady walking")
    add("--from", type=float, default=30, dest="from_s", help="where to start in it, in seconds")
    add("--board", choices=_NANO33_BOARDS, help="only this revision of the Nano 33")
    add("--part", choices=_PARTS, action="append", help="only these figures")
    add("--profile", type=Path, metavar="ELF", help="say where its cycles go, by the image's .elf")
    options = parser.parse_args(arguments)
    if not options.images:
        print("Boards: skipped. Name images: make bench NANO33_IMAGE=X.bin RP2040_IMAGE=Y.uf2")
        return 0
    sound, parts = True, options.part or _PARTS
    try:
        walk = choose_walk(options.walk, options.from_s)
        for image in options.images:
            if image.suffix.lower() == ".uf2":
                from tools.bench import board_rp2040

                sound &= board_rp2040.run(image, walk, parts)
                continue
            from tools.bench import board_nano33

            for board in [options.board] if options.board else _NANO33_BOARDS:
                sound &= board_nano33.run(image, board, walk, parts, options.profile)
    except PocketstepError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
