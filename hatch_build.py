"""Adds two files to the package while it is built: the compiled core, and Plotly's script.

Without a C compiler the package is built all the same, and replays in the interpreter.
`python hatch_build.py` makes both in a checkout.
"""

import importlib.resources
import runpy
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import BaseError, CCompilerError

_ROOT = Path(__file__).resolve().parent
_HOST = _ROOT / "host"
_NATIVE = _HOST / "pocketstep" / "native"


def compile_core() -> Path:
    """Build the extension module beside its loader, and return its path."""
    translator = runpy.run_path(str(_NATIVE / "translate.py"))
    paths = translator["kernel_paths"](_ROOT / "shared" / "stepcore")
    # The kernels shift negative numbers left, which C defines only with wrapping arithmetic.
    flags = [] if sys.platform == "win32" else ["-O3", "-fwrapv", "-Wno-unused-function"]
    if sysconfig.get_platform() == "linux-x86_64":
        flags.append("-msse4.1")  # its 32-bit multiplication saves a fifth; any since 2011 has it
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "_core.py")
        source.write_text(translator["translate"](paths), encoding="utf-8")
        extension = Extension("pocketstep.native._core", [str(source)], extra_compile_args=flags)
        modules = cythonize([extension], quiet=True, language_level=3)
        build = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
        build.build_lib = build.build_temp = scratch
        build.ensure_finalized()
        build.run()
        built = Path(build.get_outputs()[0])
        target = _NATIVE / built.name
        target.unlink(missing_ok=True)  # a running process keeps the old one
        return Path(shutil.copy(built, target))


def copy_plotly_script() -> Path:
    """Put plotly.js beside the pages' own scripts: it is 5 MB, and all of Plotly's package 64."""
    script = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
    target = _HOST / "pocketstep" / "views" / script.name
    target.write_bytes(script.read_bytes())
    return target


class AddBuiltFiles(BuildHookInterface):
    """Adds Plotly's script and the compiled core to a wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        built = [copy_plotly_script()]
        try:
            built.append(compile_core())
        except (BaseError, CCompilerError, OSError) as error:
            self.app.display_warning(f"The core is not compiled, so replay will be slow: {error}")
        if version != "editable":
            for path in built:
                build_data["force_include"][str(path)] = path.relative_to(_HOST).as_posix()
            build_data["infer_tag"] = len(built) > 1
            build_data["pure_python"] = len(built) == 1


if __name__ == "__main__":
    print(copy_plotly_script(), compile_core(), sep="\n")
