"""The gate and the crediting of steps in floating point, so that both can be differentiated."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from stepcore.gate import _CELL_LIMIT, _GATE_CELLS, _GATE_HIDDEN, _MEASURES, _VERDICTS
from stepcore.params import index_of, preset
from tools.train.examples import Candidates
from tools.train.layers import Network, new_layer, optimiser, pack, rounded, updated

_VALUE_SCALE = 32
_CELL_KEEP = 7 / 8  # as in gate_judge
_NEVER = -20.0  # a log-odds
_BATCH = 32
_INPUT_NOISE = 0.06  # doublings
_PROMPT_WEIGHT = 0.3  # of a step that is counted late, against one that is lost
_OWN_BEAT_WEIGHT = 0.7
_RUN_WEIGHT = 0.2  # of crediting a run without gait, even if each candidate is then called stray
_COUNT_WEIGHT = 2.0
_WRONG_LABELS = 0.002
_DECAY = 0.08
_CAUTION = 0.7  # log-odds: one lapse credits a whole run, and a day has few walks and many rides


def fit_gate(candidates: Candidates, iterations: int, rng: np.random.Generator) -> bytes:
    """Train a gate; return its weights as stepcore stores them."""
    centre = np.rint(candidates.measures[candidates.present].mean(axis=0))
    data = candidates._replace(measures=(candidates.measures - centre) / _VALUE_SCALE)
    network = (
        new_layer(_MEASURES + _GATE_CELLS, np.zeros(_GATE_HIDDEN), 1, rng),
        new_layer(_GATE_HIDDEN, np.r_[3, 3, np.zeros(1 + _GATE_CELLS)], 0.15, rng),
    )
    method = optimiser(iterations, _DECAY)

    @jax.jit
    def step(network: Network, state: object, batch: Candidates) -> tuple[Network, object]:
        updates, state = method.update(jax.grad(_loss)(network, batch), state, network)
        return updated(network, updates), state

    state = method.init(network)
    shape = (data.measures.shape[1], _BATCH, _MEASURES)
    noises = rng.standard_normal((31, *shape), np.float32) * _INPUT_NOISE  # drawing more is slow
    for iteration in range(iterations):
        rows = rng.integers(len(data.steps), size=_BATCH)
        batch = Candidates._make(
            column[rows].swapaxes(0, min(column.ndim - 1, 1)) for column in data
        )
        batch = batch._replace(measures=batch.measures + noises[iteration % len(noises)])
        network, state = step(network, state, batch)

    hidden, out = network
    out = out._replace(bias=out.bias.at[2].add(-_CAUTION))
    return pack(hidden, _VALUE_SCALE, np.r_[centre, np.zeros(_GATE_CELLS)]) + pack(
        out, _VALUE_SCALE
    )


def _verdicts(network: Network, batch: Candidates) -> Array:
    """As gate_judge, for columns of candidates."""
    hidden, out = rounded(network)
    limit = _CELL_LIMIT / _VALUE_SCALE

    def judge(memory: Array, given: tuple[Array, Array]) -> tuple[Array, Array]:
        drive, first = given
        memory = jnp.where(first[:, None], 0, memory)
        results = jax.nn.relu(drive + memory @ hidden.weights[_MEASURES:]) @ out.weights + out.bias
        memory = _CELL_KEEP * memory + results[:, _VERDICTS:]
        return memory.clip(-limit, limit), results[:, :_VERDICTS]

    drive = jnp.asarray(batch.measures) @ hidden.weights[:_MEASURES] + hidden.bias
    given = (drive, jnp.asarray(batch.first))
    return jax.lax.scan(judge, jnp.zeros((len(batch.steps), _GATE_CELLS)), given)[1]


def _loss(network: Network, batch: Candidates) -> Array:
    """As rhythm_given, in log-odds: "and" is the lesser of two, and "or" the greater."""
    carries_on, own_beat, gait = jnp.moveaxis(_verdicts(network, batch), -1, 0)
    carries_on = jnp.where(batch.first, _NEVER, carries_on)
    confirms = gait
    for back in range(preset()[index_of("confirm_steps")] - 1):
        confirms = jnp.minimum(confirms, jnp.roll(carries_on, back, axis=0))

    def reach_back(later: Array, given: tuple[Array, Array]) -> tuple[Array, Array]:
        credited = jnp.maximum(given[0], later)
        return jnp.minimum(credited, given[1]), credited

    start = jnp.full(len(batch.steps), _NEVER)
    credited = jax.lax.scan(reach_back, start, (confirms, carries_on), reverse=True)[1]
    counted = jnp.minimum(credited, own_beat)

    missed = _cost(credited) + _OWN_BEAT_WEIGHT * _cost(own_beat)
    missed += _PROMPT_WEIGHT * batch.settled * _cost(confirms)
    each = batch.weight * jnp.where(
        batch.gait, missed, _cost(-counted) + _RUN_WEIGHT * _cost(-credited)
    )
    count = (jax.nn.sigmoid(2 * counted) * batch.present).sum(axis=0)
    miscount = (batch.steps > 0) * jnp.hypot(count - batch.steps, 0.5)
    loss: Array = (each.sum() + _COUNT_WEIGHT * miscount.sum()) / each.size
    return loss


def _cost(log_odds: Array) -> Array:
    """Cross-entropy that levels off, since some labels are wrong."""
    return -jnp.log(_WRONG_LABELS + (1 - _WRONG_LABELS) * jax.nn.sigmoid(log_odds))
