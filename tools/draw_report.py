"""Draw docs/images/report.png from the synthetic demo walk: python -m tools.draw_report."""

import sys
import tempfile
from pathlib import Path

from pocketstep.recording import Info, Recording, synthetic
from pocketstep.views.report import render_report
from tools.screenshot import chromium, load

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
_WIDTH = 1100
_MARGIN = 12


def main() -> None:
    """Photograph the report down to the end of the core's plots."""
    time_s, accel_g = synthetic.demo()
    info = Info("Synthetic walk", "synthetic data")
    faults: list[str] = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "report.html"
        path.write_text(render_report(Recording(time_s, accel_g, info)), encoding="utf-8")
        tab = load(browser, path, faults, _WIDTH)
        if faults:
            sys.exit("\n".join(faults))
        bottom = tab.evaluate("document.querySelector('section').getBoundingClientRect().bottom")
        tab.set_viewport_size({"width": _WIDTH, "height": round(bottom) + _MARGIN})
        tab.screenshot(path=PICTURE)
    print(PICTURE)


if __name__ == "__main__":
    main()
