"""`report` on a long recording, as a whole process: its time, its memory and the page's size.

    python -m tools.bench.report [--hours 72] [--method core] [--no-long] [--keep PAGE.html]

The recording is synthetic and almost all walking, which has the most to show. It is made as it is
read, so the one ten times as long needs no disk.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.bench.count import measure

_MOST_MEMORY_MB = 600
_MOST_PAGE_MB = 15
_WRITE = "import sys; from tools.bench.report import write_page; write_page(*sys.argv[1:])"


def write_page(hours: str, method: str, path: str) -> None:
    """Write the report of so many hours at 100 Hz. This runs in the process that is measured."""
    import numpy as np
    import pandas  # noqa: F401  # reading a file would load it

    from pocketstep.methods.choice import choose
    from pocketstep.recording import Info, Stream, synthetic
    from pocketstep.recording.windows import Piece
    from pocketstep.views.report import render_report

    info = Info("synthetic", rate_hz=100, started="2026-05-01T08:00:00+02:00")
    walks_g = np.tile(synthetic.demo()[1], (10, 1))
    rng = np.random.default_rng(0)

    def pieces() -> Iterator[Piece]:
        for first in range(0, round(float(hours) * 360_000), len(walks_g)):
            time_s = (first + np.arange(len(walks_g))) / 100
            info.duration_s = float(time_s[-1])
            yield time_s, walks_g + rng.uniform(-0.02, 0.02, walks_g.shape)  # or it would compress

    Path(path).write_text(render_report(Stream(info, pieces()), choose([method])), "utf-8")


def main(arguments: list[str] | None = None) -> None:
    """Print each report's cost, and fail if one is over its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=72)
    parser.add_argument("--method", default="core")
    parser.add_argument("--long", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args(arguments or [])
    with tempfile.TemporaryDirectory() as folder:
        page = options.keep or Path(folder, "report.html")
        for hours in (options.hours, 10 * options.hours)[: 1 + options.long]:
            cost = measure("-c", _WRITE, str(hours), options.method, page)
            page_mb = page.stat().st_size / 1e6
            print(
                f"report of {hours:g} h, --method {options.method}: {cost} "
                f"(target {_MOST_MEMORY_MB}), a page of {page_mb:.1f} MB (target {_MOST_PAGE_MB})",
                flush=True,
            )
            if cost.memory_mb > _MOST_MEMORY_MB or page_mb >= _MOST_PAGE_MB:
                sys.exit("the report is over its target")


if __name__ == "__main__":
    main(sys.argv[1:])
