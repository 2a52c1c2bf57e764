"""Reads the entries of the core's log, as stepcore.rhythm.log_peak packs them."""

import numpy as np
from numpy.typing import NDArray

from stepcore.units import OUTCOMES

Entries = NDArray[np.int64]  # each a sample's number times PER_SAMPLE, plus a place in OUTCOMES

PER_SAMPLE = 8


def samples_of(entries: Entries) -> Entries:
    """Return the sample at which each peak fell."""
    return entries // PER_SAMPLE


def outcomes_of(entries: Entries) -> NDArray[np.uint8]:
    """Return what became of each, as its place in OUTCOMES."""
    return entries.astype(np.uint8) % PER_SAMPLE


def became(entries: Entries, outcome: str) -> NDArray[np.bool_]:
    """Mark the entries with this outcome."""
    marked: NDArray[np.bool_] = outcomes_of(entries) == OUTCOMES.index(outcome)
    return marked
