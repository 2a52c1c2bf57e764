"""Calibrates a board: flat on a table, or in six poses."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from pocketstep.device.board import ConnectedBoard, require_saved
from pocketstep.device.link import number, numbers
from pocketstep.errors import PocketstepError
from stepcore.calibration import MOTION_LIMIT, RAW_ONE_G, TILT_LIMIT, valid
from stepcore.calibration_six import POSES, pose_of, six_pose

_MOTION_LIMIT = MOTION_LIMIT / 1000
_TILT_LIMIT = TILT_LIMIT / 1000
SOURCES = {
    "datasheet": "none yet: it counts from the datasheet's scale",
    "auto": "made by the board itself, lying flat",
    "flat": "made lying flat",
    "six": "made in six poses",
}
_MEASURE_TIMEOUT_S = 30.0  # the board gives up on a dead sensor after 8 s


class Calibration(NamedTuple):
    """An offset and a gain for each axis, which then reads (raw - offset) / gain, in g."""

    source: str  # a key of SOURCES
    offset: list[int]
    gain: list[int]

    def magnitude_g(self, raw: list[int]) -> float:
        """Return the length of a raw reading, in g."""
        axes = zip(raw, self.offset, self.gain, strict=True)
        return math.hypot(*((value - offset) / gain for value, offset, gain in axes))

    def __str__(self) -> str:
        offsets = "".join(f"{1000 * value / RAW_ONE_G:+9.0f}" for value in self.offset)
        gains = "".join(f"{100 * (value / RAW_ONE_G - 1):+9.1f}" for value in self.gain)
        return (
            f"calibration: {SOURCES.get(self.source, self.source)}\n"
            f"                       x        y        z\n"
            f"  offset, mg   {offsets}\n  gain error, %{gains}"
        )


class Measurement(NamedTuple):
    """About 2.5 s of a board at rest, in raw counts, and the checks' figures."""

    mean: list[int]
    stddev: list[int]
    zero_g: int
    one_g: int
    motion: float  # the largest deviation over the range, one_g - zero_g
    tilt: float  # the difference between x and y over the range
    verdict: str  # ok, moving, tilted, scale, edge, face_down or dead

    @property
    def still(self) -> bool:
        """Whether the board was at rest, in whatever pose."""
        return max(self.stddev) <= _MOTION_LIMIT * RAW_ONE_G

    def problem(self) -> str:
        """Say what the failed check found, with its figures, and what to do."""
        x_g, y_g, z_g = (value / RAW_ONE_G for value in self.mean)
        reads = f"it reads x {x_g:+.2f}, y {y_g:+.2f}, z {z_g:+.2f} g"
        return {
            "moving": f"the board moved: its deviation was {self.motion:.1%} of 1 g, and the "
            f"limit is {_MOTION_LIMIT:.0%}.\nLet go of the board and the cable, on a steady table.",
            "tilted": f"the board is not flat: x and y differ by {self.tilt:.1%} of 1 g, and the "
            f"limit is {_TILT_LIMIT:.0%}.\n"
            "Level it. If it is level, its axes have unequal offsets: use --six.",
            "scale": f"1 g measures {(self.one_g - self.zero_g) / RAW_ONE_G:.0%} of what the "
            f"datasheet says: {reads}.\nLevel the board. If it is level, use --six.",
            "edge": f"the board is on its edge: {reads}.\nLay it flat, components up.",
            "face_down": f"the board is face down: {reads}.\nTurn it over, components up.",
            "dead": "the sensor is dead: it gives no samples, or always the same.\n"
            "Run `pocketstep doctor`.",
        }.get(self.verdict, f"the board's verdict is {self.verdict}.")

    def __str__(self) -> str:
        means = "".join(f"{value / RAW_ONE_G:+9.3f}" for value in self.mean)
        deviations = "".join(f"{value / RAW_ONE_G:9.3f}" for value in self.stddev)
        lines = [
            "measured               x        y        z",
            f"  mean, g      {means}",
            f"  deviation, g {deviations}",
        ]
        if self.verdict not in ("edge", "face_down", "dead"):  # these have no range to divide by
            lines += [
                f"  zeroG {self.zero_g}, oneG {self.one_g} (raw counts, nominally {RAW_ONE_G} a g)",
                _check_line("motion", self.motion, _MOTION_LIMIT),
                _check_line("flatness", self.tilt, _TILT_LIMIT),
            ]
        return "\n".join(lines)


def measurement_in(fields: Mapping[str, str]) -> Measurement:
    """Return the measurement in a board's answer."""
    return Measurement(
        numbers(fields, "mean", 3),
        numbers(fields, "stddev", 3),
        number(fields, "zero_g"),
        number(fields, "one_g"),
        number(fields, "motion") / 1000,
        number(fields, "tilt") / 1000,
        fields.get("verdict", ""),
    )


def measure(board: ConnectedBoard) -> Measurement:
    """Measure the board as it lies, and change nothing."""
    return measurement_in(_request_measurement(board, "measure"))


def read_calibration(board: ConnectedBoard) -> Calibration:
    """Return the calibration in force."""
    return _calibration(board.link.request("calibration"))


def clear_calibration(board: ConnectedBoard) -> Calibration:
    """Go back to the datasheet's scale, until the board next lies flat and still."""
    return _calibration(board.link.request("calibration clear"))


def calibrate_flat(board: ConnectedBoard, *, force: bool = False) -> tuple[Measurement, bool]:
    """Calibrate a board that lies flat; return the figures and whether it took them.

    After a failed check the previous calibration stays, unless `force` overrides it.
    """
    answer = _request_measurement(board, "calibrate force" if force else "calibrate")
    applied = answer.get("applied") == "1"
    if applied:
        require_saved(answer, "the calibration")
    return measurement_in(answer), applied


def calibrate_six(
    board: ConnectedBoard, wait_for_pose: Callable[[list[str]], None], report: Callable[[str], None]
) -> tuple[Calibration, dict[str, float]]:
    """Gather six resting poses in any order; return the calibration and each pose's rest in g.

    `wait_for_pose` is given the poses still missing, and returns once the board lies in one.
    The board is changed only when all six are in.
    """
    means: dict[str, list[int]] = {}
    while missing := [pose for pose in POSES if pose not in means]:
        wait_for_pose(missing)
        found = measure(board)
        index = pose_of(found.mean)
        deviation = max(found.stddev) / RAW_ONE_G
        if found.verdict == "dead":
            raise PocketstepError(*found.problem().split("\n"))
        if not found.still:
            report(f"It moved: deviation {deviation:.1%} of 1 g, limit {_MOTION_LIMIT:.0%}.")
        elif index < 0:
            report("It is slanted. Rest it squarely on a face or an edge.")
        elif POSES[index] in means:
            report(f"That is {POSES[index]} up again. Turn it to another side.")
        else:
            means[POSES[index]] = found.mean
            reading_g = found.mean[index // 2] / RAW_ONE_G
            report(f"Got {POSES[index]} up: {reading_g:+.3f} g, deviation {deviation:.1%}.")
    solved = six_pose(list(means.values()))
    if not valid(solved):
        raise PocketstepError(
            "the six poses give no offset and gain that a working sensor has.",
            "The previous calibration stays. Try again, or run `pocketstep doctor`.",
        )
    fields = {"source": "six", "offset": solved[:3], "gain": solved[3:]}
    calibration = _calibration(board.link.request("calibration", fields))
    return calibration, {pose: calibration.magnitude_g(means[pose]) for pose in POSES}


def _request_measurement(board: ConnectedBoard, head: str) -> dict[str, str]:
    return board.link.request(head, patience_s=_MEASURE_TIMEOUT_S, resend_s=None)


def _calibration(fields: Mapping[str, str]) -> Calibration:
    require_saved(fields, "the calibration")
    source = fields.get("source", "")
    return Calibration(source, numbers(fields, "offset", 3), numbers(fields, "gain", 3))


def _check_line(name: str, figure: float, limit: float) -> str:
    outcome = "passed" if figure <= limit else "FAILED"
    return f"  {name + ' check':<15}{figure:6.1%}  limit {limit:3.0%}  {outcome}"
