"""The report of a day's recording: its size, and the time and memory that it takes to make."""

import resource
import sys
import time

import numpy as np

from pocketstep.methods.choice import choose
from pocketstep.recording import Recording, synthetic
from pocketstep.views.report import render_report
from stepcore.units import RATE_HZ

_DAY_SAMPLES = 24 * 3600 * RATE_HZ
_LIMIT_MB = 15


def main() -> None:
    """Report on a synthetic day of almost ceaseless walking, which has the most to show."""
    accel_g = np.resize(synthetic.demo()[1], (_DAY_SAMPLES, 3))
    accel_g += np.random.default_rng(0).normal(0, 0.01, accel_g.shape)  # or it would compress
    day = Recording(np.arange(_DAY_SAMPLES) / RATE_HZ, accel_g)
    for method in ("core", "all"):
        started_s = time.process_time()
        size_mb = len(render_report(day, choose([method])).encode()) / 1e6
        spent_s = time.process_time() - started_s
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak_gb = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        print(
            f"report of 24 synthetic hours, --method {method}: {size_mb:.1f} MB "
            f"(target: under {_LIMIT_MB}), {spent_s:.0f} CPU s, {peak_gb:.1f} GB of memory"
        )
        if size_mb >= _LIMIT_MB:
            sys.exit("the page is too large")


if __name__ == "__main__":
    main()
