"""Draws the README's picture of the monitor, from the demo's synthetic walk on a simulated board.

python -m tools.draw_monitor [OUT.svg]
"""

import math
import sys
from pathlib import Path

from pocketstep.files.output import write_output
from pocketstep.live.monitor import Plotter
from pocketstep.live.simulated import SYNTHETIC_LABEL, simulated_feed
from pocketstep.recording import synthetic
from pocketstep.views.monitor import dashboard
from tools.terminal_svg import terminal_svg

_PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "monitor.svg"
_COLUMNS, _ROWS = 96, 25
_MOMENT_S = 42  # well into the second walk, so that the lower plot shows every state


def main(path: Path = _PICTURE) -> None:
    """Write the picture to `path`."""
    with simulated_feed(synthetic.demo(), SYNTHETIC_LABEL, print, speed=math.inf) as feed:
        plotter = Plotter(feed)
        for batch in feed.batches(lambda: plotter.scene.time_s >= _MOMENT_S):
            for update in batch:
                if plotter.scene.time_s < _MOMENT_S:
                    plotter.take([update])
    lines = dashboard(plotter.scene, _COLUMNS, _ROWS)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_output(path, terminal_svg(lines, _COLUMNS, f"The monitor, on {SYNTHETIC_LABEL}"), True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
