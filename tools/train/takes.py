"""The recordings to train on, each with what is known of its steps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocketstep.readers import read
from pocketstep.study.manifest import Entry, read_manifest
from tools.train.labels import Labels, label


@dataclass(frozen=True)
class Take:
    """One recording of a manifest. Without a true count it is all gait."""

    entry: Entry
    samples: NDArray[np.int32]  # (n, 3) at 100 Hz, 1024 per g
    labels: Labels

    @property
    def group(self) -> str:
        """What the wearer does."""
        return self.entry.label("group")

    @property
    def person(self) -> str:
        """Who wore the sensor."""
        return self.entry.label("person")

    @property
    def source(self) -> str:
        """Who published it: the first folder of its name."""
        return self.entry.name.partition("/")[0]


def make_take(entry: Entry, samples: NDArray[np.int32]) -> Take:
    """Label a recording."""
    return Take(entry, samples, label(entry, samples))


def load_takes(manifest: Path) -> list[Take]:
    """Read a manifest with the columns file, steps, walking_s, group and person."""
    return [
        make_take(entry, np.concatenate([block.samples for block in read(entry.path).blocks()]))
        for entry in read_manifest(manifest).entries
    ]
