"""Train the gate, or measure it on people it was not trained on.

python -m tools.train MANIFEST...             writes shared/stepcore/weights.py
python -m tools.train MANIFEST... --folds 5   prints the cross-validated scores, writes nothing
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from pocketstep.errors import PocketstepError
from pocketstep.files.sources import STEPCORE_DIR
from tools.train.examples import make_examples
from tools.train.network import fit
from tools.train.takes import Take, load_takes
from tools.train.validate import assign_folds, score_table

_BYTES_A_LINE = 22


def train(takes: list[Take], scenes: int, iterations: int, seed: int) -> bytes:
    """Return the weights that these recordings and this seed give."""
    return fit(make_examples(takes, scenes, np.random.default_rng(seed)), iterations, seed)


def weights_module(weights: bytes) -> str:
    """Return the text of stepcore/weights.py."""
    lines = (weights[at : at + _BYTES_A_LINE] for at in range(0, len(weights), _BYTES_A_LINE))
    body = "".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"\n' for line in lines)
    head = '"""The gate\'s weights, laid out as gate.py says. Made by `python -m tools.train`."""'
    return f"{head}\n\nWEIGHTS = (\n{body})\n"


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("manifests", nargs="+", type=Path, metavar="MANIFEST")
    parser.add_argument("--folds", type=int, help="cross-validate by person instead")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, default=5000)
    parser.add_argument("--iterations", type=int, default=8000)
    parser.add_argument("--output", type=Path, default=STEPCORE_DIR / "weights.py")
    options = parser.parse_args()
    effort = (options.scenes, options.iterations, options.seed)

    sets = {manifest: load_takes(manifest) for manifest in options.manifests}
    takes = [take for own in sets.values() for take in own]
    if not options.folds:
        options.output.write_text(weights_module(train(takes, *effort)), encoding="utf-8")
        print(f"wrote {options.output}")
        return

    folds = assign_folds(takes, options.folds)
    weights = []
    for fold in range(options.folds):
        print(f"training without fold {fold + 1} of {options.folds}", file=sys.stderr)
        weights.append(train([take for take in takes if folds[take.person] != fold], *effort))
    for manifest, own in sets.items():
        print(f"{manifest}, each person scored by a gate that never saw them")
        print(score_table([(take, weights[folds[take.person]]) for take in own]))


if __name__ == "__main__":
    try:
        main()
    except (PocketstepError, OSError) as error:
        sys.exit(f"error: {error}")
