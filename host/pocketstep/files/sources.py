"""Where the code that runs on a board lies, in a checkout and in an installed wheel."""

from pathlib import Path

import stepcore

_PACKAGE = Path(__file__).resolve().parents[1]
_CHECKOUT_FIRMWARE = _PACKAGE.parent.parent / "firmware"

STEPCORE_DIR = Path(stepcore.__file__).resolve().parent
FIRMWARE_DIR = _PACKAGE / "_firmware" if (_PACKAGE / "_firmware").is_dir() else _CHECKOUT_FIRMWARE

# The kernels with inner loops, which are valid viper too; see stepcore/pipeline.py.
KERNELS = ("intmath", "energy", "peaks", "frames", "scan", "gate")
