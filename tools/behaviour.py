"""What a total does not show: how soon steps appear, short walks, and the detector's arithmetic.

python -m tools.behaviour MANIFEST
"""

import argparse
from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pocketstep.core.replay import Block, Replay, replay
from pocketstep.readers import read
from pocketstep.study.manifest import read_manifest
from stepcore.units import ONE_G, RATE_HZ, STILL, WALKING

_WINDOW = 80
_THRESHOLDS = (0.1, 0.6)
_STEADY = "pocket-walk"
_REST = 3 * RATE_HZ


def disagreements(samples: NDArray[np.int32], threshold: float) -> int:
    """Count the samples on which the detector and its floating-point definition differ."""
    stddev = sliding_window_view(((samples / ONE_G) ** 2).sum(axis=1), _WINDOW).std(axis=1)
    state = Replay({"walk_threshold": threshold}).trace(Block(0, samples)).state
    return int(((state[_WINDOW - 1 :] != STILL) != (stddev > threshold)).sum())


def delays(samples: NDArray[np.int32], start_s: float) -> tuple[float, NDArray[np.float64]]:
    """Return the seconds from `start_s` to walking, and how late each later step shows."""
    run = Replay()
    trace = run.trace(Block(0, samples))
    step_times_s = run.result().step_times_s
    start = round(start_s * RATE_HZ)
    confirmed = start + int(np.argmax(trace.state[start:] == WALKING))
    shown = np.searchsorted(trace.steps, np.arange(len(step_times_s)) + 1)
    return confirmed / RATE_HZ - start_s, (shown / RATE_HZ - step_times_s)[shown > confirmed]


def ten_step_counts(samples: NDArray[np.int32], steps: int) -> list[int]:
    """Cut a steady walk into pieces of ten mean step times, and count each between two rests."""
    length = 10 * len(samples) // steps
    counts = []
    for start in range(0, len(samples) - length, length):
        piece = samples[start : start + length]
        posture = piece.mean(axis=0)
        rest = np.tile(posture * ONE_G / np.linalg.norm(posture), (_REST, 1)).astype(np.int32)
        counts.append(replay([Block(0, np.concatenate([rest, piece, rest]))]).steps)
    return counts


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest")
    total, wrong = 0, dict.fromkeys(_THRESHOLDS, 0)
    starts, later, tens = [], [], Counter[int]()
    for entry in read_manifest(parser.parse_args().manifest).entries:
        samples = np.concatenate([block.samples for block in read(entry.path).blocks()])
        total += len(samples) - _WINDOW + 1
        for threshold in _THRESHOLDS:
            wrong[threshold] += disagreements(samples, threshold)
        group = entry.label("group")
        if group in ("pocket", _STEADY):
            start_s, late_s = delays(samples, entry.walking[0][0] if entry.walking else 0)
            later.append(late_s)
            if entry.walking or group == _STEADY:
                starts.append(start_s)
        if group == _STEADY and entry.steps:
            tens.update(ten_step_counts(samples, entry.steps))

    for threshold, count in wrong.items():
        print(f"detector at {threshold}: as NumPy on {100 - 100 * count / total:.3f} % of {total}")
    late_s = np.concatenate(later)
    print(
        f"to walking, {len(starts)}: median {np.median(starts):.1f} s, "
        f"{sum(start > 4 for start in starts)} over 4 s, most {max(starts):.1f} s"
    )
    print(
        f"later steps, {len(late_s)}: median {np.median(late_s):.2f} s, "
        f"{(late_s > 1).sum()} over 1 s, most {late_s.max():.1f} s"
    )
    print(f"ten steps counted as: {dict(sorted(tens.items()))}")


if __name__ == "__main__":
    main()
