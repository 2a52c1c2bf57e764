"""`count` on a long CSV, as a whole process, against a script of pandas and SciPy.

    python -m tools.bench.count [--hours 24] [--runs 3] [--no-long]

The file repeats a synthetic walk. The one ten times as long needs 2.6 GB in the temporary folder.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_BASELINE = """
import sys
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

table = pd.read_csv(sys.argv[1])
magnitude = np.sqrt(table.x_g**2 + table.y_g**2 + table.z_g**2).to_numpy()
wave = sosfiltfilt(butter(2, (0.5, 3), "bandpass", fs=100, output="sos"), magnitude)
print(np.count_nonzero((wave[:-1] < 0.1) & (wave[1:] >= 0.1)))
"""


class Cost(NamedTuple):
    """What one process took."""

    wall_s: float
    cpu_s: float
    memory_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:6.2f} s  {self.cpu_s:6.2f} s of CPU  {self.memory_mb:5.0f} MB"


def write_recording(path: Path, hours: float) -> None:
    """Write so many hours at 100 Hz, rounded to 1 mg."""
    from pocketstep.recording.synthetic import demo

    cells = [f",{x:.3f},{y:.3f},{z:.3f}\n" for x, y, z in demo()[1]]
    seconds = [
        [f".{i:02d}{cells[at + i]}" for i in range(100)] for at in range(0, len(cells) - 99, 100)
    ]
    with path.open("w") as file:
        file.write("time_s,x_g,y_g,z_g\n")
        for second in range(round(hours * 3600)):
            file.write(str(second) + str(second).join(seconds[second % len(seconds)]))


def measure(*arguments: str | Path) -> Cost:
    """Run Python with `arguments`, and return what it cost."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen([sys.executable, *arguments], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        if "interpreted" in (said := log.read()) or child.returncode:
            raise SystemExit(f"cannot measure this:\n{said}")
    per_mb = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - started, cpu_s, usage.ru_maxrss / per_mb)


def main(arguments: list[str] | None = None) -> None:
    """Print the best of a few runs of each, and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--long", action=argparse.BooleanOptionalAction, default=True)
    options = parser.parse_args(arguments or [])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.csv")
        write_recording(path, options.hours)
        pairs = [
            (measure("-c", _BASELINE, path), measure("-m", "pocketstep", "count", path))
            for _ in range(options.runs)
        ]
        script, count = (min(costs) for costs in zip(*pairs, strict=True))
        print(f"{options.hours:g} h at 100 Hz, {path.stat().st_size / 1e6:.0f} MB of CSV")
        print(f"  pandas and SciPy  {script}")
        print(f"  pocketstep count  {count}")
        print(
            f"  ratio: time {count.wall_s / script.wall_s:.2f} (target 0.8), "
            f"CPU {count.cpu_s / script.cpu_s:.2f}, "
            f"memory {count.memory_mb / script.memory_mb:.2f} (target 0.25)"
        )
        if options.long:
            write_recording(path, 10 * options.hours)
            long = measure("-m", "pocketstep", "count", path)
            print(f"  ten times as long {long}")
            print(
                f"  ratio: time {long.wall_s / count.wall_s:.1f} (target 11), "
                f"memory {long.memory_mb - count.memory_mb:+.0f} MB"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
