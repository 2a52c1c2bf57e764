"""Goes through a recording once, a part at a time, and gathers what its report shows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from pocketstep.core.replay import Block, Count, Replay
from pocketstep.counting.wear import WearMeter
from pocketstep.methods import NAMES, get_method
from pocketstep.methods.choice import Choice
from pocketstep.methods.core import METHOD as CORE_METHOD
from pocketstep.methods.interface import Explanation, Stage
from pocketstep.methods.signal import Signal, Trim, joined, trim_blocks
from pocketstep.recording import Recording, Stream
from pocketstep.recording.windows import Piece
from pocketstep.views import page
from pocketstep.views.report.plots import Plots
from pocketstep.views.report.spectrum import Spectrum
from stepcore.units import RATE_HZ

# The first part is long, so that most recordings are a single one. The others are short, since the
# curves take memory by then.
_FIRST_PART_SAMPLES = 3 * 3600 * RATE_HZ
_PART_SAMPLES = 3600 * RATE_HZ
_CUT_EVERY = 1000  # samples from the core's last restart, so that no part begins inside a frame


class Analysis:
    """The counts, plots and spectrum of one recording.

    The core carries on from part to part, so its count is that of `count`. A classic method needs
    all of its input in memory, and starts anew with each part. Those that are not in `chosen`
    run only on a recording of a single part.
    """

    def __init__(self, chosen: Mapping[str, Choice]) -> None:
        self.choices = {"core": Choice(CORE_METHOD, {}), **chosen}
        self.main = next(iter(chosen), "core")  # the method that the summary is of
        self.plots = Plots()
        self.spectrum = Spectrum()
        self.wear = WearMeter()
        self.refused: Counter[str] = Counter()  # the core's refused peaks, by reason
        self.acceleration = page.Html()
        self.figures: dict[str, list[page.Html]] = {}  # each method's stages
        self.parts = 0
        self.rate_hz = 0.0  # as recorded, up to 100 Hz
        self.duration_s = 0.0
        self._run = Replay(self.choices["core"].params, explain=True)
        self._core = self._run.result()
        self._classic: dict[str, list[Count]] = {}  # of each part
        self._unplotted: dict[str, Stage] = {}  # the core's stages of the last part
        self._plotted_s = 0.0

    def take(
        self, recording: Recording | Stream, trim: Trim, progress: Callable[[float], None]
    ) -> None:
        """Go through `recording`, telling `progress` how many seconds of it have been read."""
        info = recording.info
        pieces = self._plotting_pieces(recording.pieces(), progress)
        whole = None
        if isinstance(recording, Recording):
            for _ in pieces:
                pass
            whole = Signal.of(recording, trim)
        blocks = whole.blocks if whole else trim_blocks(Stream(info, pieces).blocks(), trim)
        for part, last in _parts(self.wear.watch(blocks)):
            known = whole or info  # a stream's rate and length are those of the rows so far
            signal = Signal(part, known.rate_hz, known.duration_s, info.params_at)
            self._take_part(signal, compare_all=last and not self.parts)
            self.parts += 1
            self.rate_hz, self.duration_s = signal.rate_hz, signal.duration_s
        self._plot_core(until_s=np.inf)

    def counts(self) -> dict[str, Count]:
        """Return the whole count of each method that ran."""
        counts = {"core": self._core}
        for name, parts in self._classic.items():
            times_s = joined(part.step_times_s for part in parts)
            walking = [span for part in parts for span in part.walking]
            counts[name] = Count(times_s, walking, self.duration_s, [])
        return counts

    def _plotting_pieces(
        self, pieces: Iterable[Piece], progress: Callable[[float], None]
    ) -> Iterator[Piece]:
        for time_s, accel_g in pieces:
            self.acceleration = self.plots.samples(time_s, accel_g)
            progress(float(time_s[-1]))
            yield time_s, accel_g

    def _take_part(self, signal: Signal, compare_all: bool) -> None:
        del self._core  # weeks of steps are large, and the next count has them all again
        self._core, stages = CORE_METHOD.explain(signal, self.choices["core"].params, self._run)
        # A peak is counted or refused some steps later, so each part is plotted after the next.
        if self._unplotted:
            self._plot_core(until_s=signal.blocks[0].start / RATE_HZ)
            self._run.forget_refused(signal.blocks[0].start)
        self._unplotted = stages
        for name in (name for name in NAMES if name != "core"):
            if name in self.choices:
                method, params = self.choices[name]
                explanation = method.explain(signal, params)
                self.figures[name] = self.plots.stages(name, explanation)
                self._classic.setdefault(name, []).append(explanation.found)
                del explanation  # its stages are large
            elif compare_all:
                self.choices[name] = Choice(get_method(name), {})
                self._classic[name] = [get_method(name).count(signal)]
        self.spectrum.add(
            signal, self._core if self.main == "core" else self._classic[self.main][-1]
        )

    def _plot_core(self, until_s: float) -> None:
        """Plot the part that waits, with the peaks from its start up to `until_s`."""
        times_s = self._core.step_times_s
        first, end = np.searchsorted(times_s, [self._plotted_s, until_s])
        refused = [peak for peak in self._core.refused if self._plotted_s <= peak[0] < until_s]
        found = replace(self._core, step_times_s=times_s[first:end], refused=refused)
        part, plots = Explanation(found, self._unplotted), self.plots
        self.figures["core"] = [plots.energy(part), plots.steps(part), plots.state(part)]
        self.refused.update(reason for _, reason in refused)
        self._plotted_s, self._unplotted = until_s, {}


def _parts(blocks: Iterable[Block]) -> Iterator[tuple[list[Block], bool]]:
    """Yield the blocks of each part, and whether it is the last. There is always at least one."""
    part: list[Block] = []
    room = _FIRST_PART_SAMPLES
    restarted = next_sample = -1
    for block in blocks:
        if block.restart or block.start != next_sample:
            restarted = block.start
        next_sample = block.start + len(block.samples)
        while True:
            cut = max(room, 0)
            cut += -(block.start + cut - restarted) % _CUT_EVERY
            if cut >= len(block.samples):
                break
            yield [*part, block._replace(samples=block.samples[:cut])], False
            part, room = [], _PART_SAMPLES
            block = Block(block.start + cut, block.samples[cut:], block.restart and not cut)
        part.append(block)
        room -= len(block.samples)
    yield part, True
