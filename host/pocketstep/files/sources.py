"""Where the code that runs on a board lies, in a checkout and in an installed wheel."""

from pathlib import Path

import stepcore

_PACKAGE = Path(__file__).resolve().parents[1]
_CHECKOUT_FIRMWARE = _PACKAGE.parent.parent / "firmware"

STEPCORE_DIR = Path(stepcore.__file__).resolve().parent
FIRMWARE_DIR = _PACKAGE / "_firmware" if (_PACKAGE / "_firmware").is_dir() else _CHECKOUT_FIRMWARE

# The modules of stepcore that compile, to viper for a board and to C on the host.
KERNELS = (
    *("intmath", "layer", "energy", "peaks", "frames", "scan"),
    *("axes", "finder", "stride", "gate", "rhythm", "pipeline"),
)
