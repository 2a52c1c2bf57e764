"""Host tools for the pocketstep pedometer."""

import sys

from pocketstep._moved import MovedModules

__version__ = "0.1.0"

sys.meta_path.append(MovedModules())
