"""Turns a manifest's entry into a signal that can be counted and scored."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pocketstep.core.parameters import Params
from pocketstep.errors import PocketstepError
from pocketstep.methods import get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.signal import Signal, Trim
from pocketstep.readers import ReadOptions, open_recording
from pocketstep.recording import Recording, Stream
from pocketstep.study.manifest import Entry, Manifest, Span
from pocketstep.study.scoring import FileScore, score_file


class Reading(NamedTuple):
    """How every recording of a study is read."""

    options: ReadOptions = ReadOptions()
    trim: Trim = Trim()


AS_RECORDED = Reading()


class NoTrueCountError(PocketstepError):
    """Neither the manifest nor the recording says how many steps there are."""


class Labelled(NamedTuple):
    """A signal with its truth."""

    entry: Entry
    signal: Signal
    window: Span  # what the trim leaves, in seconds
    warnings: list[str]

    def score(self, method: str, params: Params) -> FileScore:
        """Count from a cold start and score. The method sees the signal and no label."""
        return score_file(self.entry, get_method(method).count(self.signal, params), self.window)


@dataclass
class Remarks:
    """What went wrong on the way. A study with failures covers only the other recordings."""

    warnings: list[str] = field(default_factory=list)
    failures: dict[str, PocketstepError] = field(default_factory=dict)  # by the entry's name

    def add_error(self, manifest: Manifest, entry: Entry, error: PocketstepError) -> None:
        """Note a recording that cannot be scored."""
        if manifest.is_folder and isinstance(error, NoTrueCountError):
            self.warnings.append(f"{entry.name}: left out, as it holds no true count.")
        else:
            self.failures[entry.name] = error

    def nothing_scored(self, manifest: Manifest) -> PocketstepError:
        """Return the error for a manifest that gave not one score."""
        if error := next(iter(self.failures.values()), None):
            cause = f"no recording in {manifest.path} can be scored. The first:\n{error.cause}"
            return PocketstepError(cause, error.fix)
        return PocketstepError(
            f"no recording in {manifest.path} holds a true count.",
            "Record with --steps N, or list the files in a manifest with the columns file,steps.",
        )


def prepare(choices: Iterable[Choice]) -> list[tuple[str, dict[str, float]]]:
    """Return each method's name with all its parameters, as a worker process takes them.

    Each runs once here, so that a core which is not compiled says so once, not in every worker.
    """
    runs = [(choice.method.name, choice.method.resolve(choice.params)) for choice in choices]
    for method, params in runs:
        get_method(method).count(Signal([]), params)
    return runs


def load(entry: Entry, reading: Reading) -> Labelled:
    """Read an entry's recording."""
    with open_recording(entry.path, reading.options) as stream:
        return attach_truth(entry, stream, reading.trim)


def attach_truth(entry: Entry, recording: Recording | Stream, trim: Trim) -> Labelled:
    """Trim the samples and pair them with the entry's truth, or else the recording's own."""
    signal = Signal.of(recording, trim)
    if entry.steps is None:
        if recording.info.true_steps is None:
            raise NoTrueCountError(
                f"{entry.name} has no true count.", "Fill in its steps in the manifest."
            )
        entry = replace(entry, steps=recording.info.true_steps)
    warnings = recording.info.warnings()
    window = (trim.start_s, signal.duration_s - trim.end_s)
    if window[0] >= window[1]:
        warnings.append(f"{entry.name}: --trim leaves nothing of its {signal.duration_s:.1f} s.")
    if entry.walking and entry.walking[-1][0] >= signal.duration_s:
        warnings.append(f"{entry.name}: walking_s lies beyond its {signal.duration_s:.1f} s.")
    return Labelled(entry, signal, window, warnings)
