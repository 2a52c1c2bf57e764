"""stepcore in a MicroPython process of its own."""

import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Self, cast

import numpy as np
from numpy.typing import NDArray

from pocketstep import sim
from pocketstep.core.replay import Trace
from pocketstep.errors import PocketstepError
from pocketstep.files.sources import STEPCORE_DIR
from pocketstep.sim.processor import NAMES, choose_interpreter

MAX_SAMPLES = 2048  # in one request, so that the answer fits a pipe's buffer
COLUMNS = Trace._fields

# What to do to the pedometer before a request's samples.
CARRY_ON, RESTART, START_ANEW = range(3)

_UNIX = "import sys, micropython_run; micropython_run.run_main(['micropython', *sys.argv[1:]])"


class RemoteCore:
    """The pedometer on MicroPython. On `wasm` integers are as narrow as on a board.

    The heap is locked while it counts, so an allocation, or an overflow into a big integer, is an
    error. `source` is the folder of the package stepcore.
    """

    def __init__(self, interpreter: str | None = None, source: Path = STEPCORE_DIR) -> None:
        if interpreter not in (None, *NAMES):
            raise PocketstepError(
                f"there is no interpreter {interpreter!r}.", f"Use: {', '.join(NAMES)}."
            )
        interpreter = choose_interpreter(interpreter)
        self.name = NAMES[interpreter]
        self._cleanup = contextlib.ExitStack()
        scratch = self._cleanup.enter_context(tempfile.TemporaryDirectory())
        self._errors = self._cleanup.enter_context(Path(scratch, "errors").open("w+"))  # noqa: SIM115
        root = str(source.parent)
        command = [sys.executable, "-c", _UNIX]
        if interpreter == "wasm":
            launcher = str(Path(sim.__file__).with_name("wasm.py"))
            command, root = [sys.executable, "-P", launcher, root, scratch, scratch], "/sim"
        code = f"import sys; sys.path[:] = [{root!r}]\n"
        code += Path(__file__).with_name("runner.py").read_text(encoding="utf-8")
        self._process = subprocess.Popen(
            [*command, "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,  # Ctrl-C is for the host, which then ends this process
        )
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._answers = cast("IO[bytes]", self._process.stdout)
        self._asked = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(BrokenPipeError):
            self._requests.close()
        self._answers.close()
        self._cleanup.close()

    def send(self, samples: NDArray[np.int32], params: list[int], before: int = CARRY_ON) -> None:
        """Start it on 1 to MAX_SAMPLES samples. The host is free until it calls receive."""
        self._asked = len(samples)
        padding = np.zeros(3 * MAX_SAMPLES - samples.size)
        request = np.r_[len(samples), before, params, samples.ravel(), padding].astype("<i4")
        with contextlib.suppress(BrokenPipeError):  # receive says why
            self._requests.write(request.tobytes())
            self._requests.flush()

    def receive(self) -> NDArray[np.int32]:
        """Return a row of COLUMNS for each sample of the last request."""
        size = 4 * len(COLUMNS) * MAX_SAMPLES
        answer = self._answers.read(size)
        if len(answer) < size or b"Traceback" in answer:
            self._process.wait()
            self._errors.seek(0)
            said = answer.decode(errors="replace") + self._errors.read()
            cause = re.search(r"\w+Error\b.*", said)
            raise PocketstepError(
                f"the core failed on {self.name}: {cause[0] if cause else 'it stopped.'}",
                "If stepcore is unchanged, please report this with the recording.",
            )
        return np.frombuffer(answer, "<i4").reshape(-1, len(COLUMNS))[: self._asked]
