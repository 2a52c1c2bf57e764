"""The finder of stepcore/finder.py in floating point, and its training."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from stepcore.finder import _FINDER_CELLS, _FINDER_INPUTS
from tools.train.examples import Ticks
from tools.train.labels import GAIT, NO_GAIT, UNKNOWN
from tools.train.layers import Network, new_layer, optimiser, pack, rounded, updated

_VALUE_SCALE = 256
_LANES = 32  # places in the scenes that are read at once. Each keeps its memory from batch to batch
_TICKS = 64  # of a lane in one batch: 5 s
_DECAY = 0.015
_NEARBY = 20  # ticks to either side within which the phase must keep one offset from its label
_FIXED_SHARE = 0.3  # of the phase's loss that allows no offset at all
_SILENCE_WEIGHT = 0.15  # of turning without gait. Low: the gate can refuse a step but not add one
_SLIP_BELOW = 0.3  # a point that reaches less far towards its label may lose or add a turn
_SLIP_WEIGHT = 3.0
_ODDS_WEIGHT = 0.3


def fit_finder(ticks: Ticks, iterations: int, rng: np.random.Generator) -> bytes:
    """Train a finder; return its weights as stepcore stores them."""
    # The cells start with rates from slow to fast.
    bias = np.r_[np.linspace(-1.5, 1, _FINDER_CELLS), np.zeros(_FINDER_CELLS)]
    network = (
        new_layer(_FINDER_INPUTS + _FINDER_CELLS, bias, 1, rng),
        new_layer(_FINDER_CELLS, np.zeros(3), 0.3, rng),
    )
    method = optimiser(iterations, _DECAY)

    @jax.jit
    def step(
        network: Network, state: object, cells: Array, batch: Ticks
    ) -> tuple[Network, object, Array]:
        gradient, cells = jax.grad(_loss, has_aux=True)(network, cells, batch)
        updates, state = method.update(gradient, state, network)
        return updated(network, updates), state, cells

    state = method.init(network)
    cells = jnp.zeros((_LANES, _FINDER_CELLS))
    length = len(ticks.woke)
    at = np.arange(_TICKS)[:, None] + np.arange(_LANES) * (length // _LANES)
    for _ in range(iterations):
        batch = Ticks._make(column.take(at, axis=0) for column in ticks)
        network, state, cells = step(network, state, cells, batch)
        at = (at + _TICKS) % length
    return b"".join(pack(layer, _VALUE_SCALE) for layer in network)


def _outputs(network: Network, cells: Array, batch: Ticks) -> tuple[Array, Array]:
    """As finder._run_network, for columns of ticks; return the last cells and all outputs."""
    inner, outer = rounded(network)

    def tick(cells: Array, given: tuple[Array, Array]) -> tuple[Array, Array]:
        drive, woke = given
        cells = jnp.where(woke[:, None], 0, cells)
        sums = (drive + cells @ inner.weights[_FINDER_INPUTS:]).clip(-2, 2)
        rate, goal = jnp.split(sums - sums * jnp.abs(sums) / 4, 2, axis=1)
        cells += (1 + rate) / 2 * (goal - cells)
        return cells, cells

    drive = jnp.asarray(batch.inputs) / _VALUE_SCALE @ inner.weights[:_FINDER_INPUTS] + inner.bias
    cells, history = jax.lax.scan(tick, cells, (drive, jnp.asarray(batch.woke)))
    return cells, history @ outer.weights + outer.bias


def _loss(network: Network, cells: Array, batch: Ticks) -> tuple[Array, Array]:
    """The squared distance of the point from the label's, and the cross-entropy of gait.

    Where in a step its phase is whole is partly a matter of taste, and a finder that is unsure of
    it would shrink its point. So for most of the loss, the label is first turned by the offset that
    the finder keeps nearby. A lost or added step still costs in full.
    """
    cells, outputs = _outputs(network, cells, batch)
    cosine, sine, odds = jnp.moveaxis(outputs, -1, 0)
    known = jnp.isfinite(batch.phase)
    angle = 2 * np.pi * jnp.where(known, batch.phase, 0)
    along = known * (cosine * jnp.cos(angle) + sine * jnp.sin(angle))
    across = known * (sine * jnp.cos(angle) - cosine * jnp.sin(angle))

    nearby = jnp.asarray(
        abs(np.arange(_TICKS)[:, None] - np.arange(_TICKS)) <= _NEARBY, jnp.float32
    )
    usual_along, usual_across = jax.lax.stop_gradient((nearby @ along + 0.5, nearby @ across))
    turned = (along * usual_along + across * usual_across) / (
        jnp.hypot(usual_along, usual_across) + 1e-6
    )
    fit = _FIXED_SHARE * along + (1 - _FIXED_SHARE) * turned
    square = cosine**2 + sine**2
    cost = jnp.where(
        known, square + 1 - 2 * fit, _SILENCE_WEIGHT * square * (batch.gait == NO_GAIT)
    )
    cost += _SLIP_WEIGHT * known * jax.nn.relu(_SLIP_BELOW - turned)
    entropy = optax.sigmoid_binary_cross_entropy(2 * odds, batch.gait == GAIT)
    cost += _ODDS_WEIGHT * entropy * (batch.gait != UNKNOWN)
    return (cost * batch.weight).mean(), cells
