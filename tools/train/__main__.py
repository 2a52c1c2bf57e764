"""Train the finder and the gate, or measure them on recordings that they were not trained on.

python -m tools.train MANIFEST...             writes shared/stepcore/weights.py
python -m tools.train MANIFEST... --folds 3   prints the cross-validated scores, writes nothing
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.files.sources import STEPCORE_DIR
from stepcore.finder import _FINDER_WEIGHTS
from tools.train.examples import ROW, make_candidates, make_ticks
from tools.train.finder_network import fit_finder
from tools.train.gate_network import fit_gate
from tools.train.scenes import SceneMaker
from tools.train.takes import Take, load_takes
from tools.train.validate import assign_folds, score_table

_BYTES_A_LINE = 22
_SPARE_CANDIDATES = 18  # in a row, beside a counted recording's true steps
_GATE_SHARE = 4  # the finder takes this many iterations for one of the gate


class Effort(NamedTuple):
    """How long to train, and from which seed."""

    scenes: int = 7000
    iterations: int = 24000
    seed: int = 0


def train(takes: list[Take], effort: Effort) -> bytes:
    """Return the weights that these recordings give. The gate is trained on the finder's work."""
    rng = np.random.default_rng(effort.seed)
    scenes = SceneMaker(takes, rng).scenes(effort.scenes, ROW - _SPARE_CANDIDATES)
    finder = fit_finder(make_ticks(scenes), effort.iterations, rng)
    candidates = make_candidates(scenes, bytes(_FINDER_WEIGHTS) + finder)
    return fit_gate(candidates, effort.iterations // _GATE_SHARE, rng) + finder


def weights_module(weights: bytes) -> str:
    """Return the text of stepcore/weights.py."""
    lines = (weights[at : at + _BYTES_A_LINE] for at in range(0, len(weights), _BYTES_A_LINE))
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    head = "The gate's weights, then the finder's; see layer.py. Made by `python -m tools.train`."
    return f'"""{head}"""\n\nWEIGHTS = (\n{body})\n'


def cross_validate(sets: dict[Path, list[Take]], count: int, unit: str, effort: Effort) -> None:
    """Print each manifest's scores, by networks that never saw a recording's source or person."""
    takes = [take for own in sets.values() for take in own]
    folds = assign_folds(takes, count, unit)
    weights = []
    for fold in range(count):
        print(f"training without fold {fold + 1} of {count}", file=sys.stderr)
        weights.append(train([take for take in takes if folds[take.person] != fold], effort))
    for manifest, own in sets.items():
        print(f"{manifest}, each {unit} left out of training")
        print(score_table([(take, weights[folds[take.person]]) for take in own]))


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("manifests", nargs="+", type=Path, metavar="MANIFEST")
    parser.add_argument("--folds", type=int, help="cross-validate instead")
    parser.add_argument("--leave-out", choices=("source", "person"), default="source")
    for name, default in Effort._field_defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--output", type=Path, default=STEPCORE_DIR / "weights.py")
    options = parser.parse_args()
    effort = Effort(options.scenes, options.iterations, options.seed)

    sets = {manifest: load_takes(manifest) for manifest in options.manifests}
    if options.folds:
        cross_validate(sets, options.folds, options.leave_out, effort)
        return
    weights = train([take for own in sets.values() for take in own], effort)
    options.output.write_text(weights_module(weights), encoding="utf-8")
    print(f"wrote {options.output}")


if __name__ == "__main__":
    try:
        main()
    except (PocketstepError, OSError) as error:
        sys.exit(f"error: {error}")
