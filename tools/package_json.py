"""Writes package.json, the list of files that `mpremote mip install` copies to a board.

Run it when the library's modules change: python -m tools.package_json
"""

import ast
import json
from pathlib import Path

from pocketstep import __version__
from pocketstep.files.sources import STEPCORE_DIR

PATH = Path(__file__).resolve().parents[1] / "package.json"


def package_json() -> str:
    """Return the file's text: stepcore's `__init__` and every module that it needs."""
    needed = ["__init__"]
    for name in needed:
        for node in ast.walk(ast.parse((STEPCORE_DIR / f"{name}.py").read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level and node.module not in needed:
                needed.append(str(node.module))
    rows = [json.dumps([f"stepcore/{n}.py", f"shared/stepcore/{n}.py"]) for n in sorted(needed)]
    urls = ",\n    ".join(rows)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n    {urls}\n  ]\n}}\n'


if __name__ == "__main__":
    PATH.write_text(package_json(), encoding="utf-8")
