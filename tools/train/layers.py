"""What the two networks share: a layer in floating point, its optimiser, and its bytes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.typing import ArrayLike

_WEIGHT_SCALE = 64  # as in stepcore/layer.py
_WEIGHT_LIMIT = 127 / _WEIGHT_SCALE
_GROUP = 8  # inputs whose weights are stored together
_RATE = 0.02


class Layer(NamedTuple):
    """A weight for each input and unit, and a bias for each unit."""

    weights: Array
    bias: Array


Network = tuple[Layer, Layer]


def new_layer(inputs: int, bias: ArrayLike, size: float, rng: np.random.Generator) -> Layer:
    """Return a layer with random weights, whose sums are about `size` for inputs of about 1."""
    weights = rng.normal(0, size / np.sqrt(inputs), (inputs, np.size(bias)))
    return Layer(jnp.asarray(weights, jnp.float32), jnp.asarray(np.asarray(bias), jnp.float32))


def optimiser(iterations: int, decay: float) -> optax.GradientTransformation:
    """Return Muon, which needs fewer iterations than Adam here, on a cosine schedule."""
    schedule = optax.warmup_cosine_decay_schedule(0, _RATE, iterations // 30, iterations)
    return optax.chain(
        optax.clip_by_global_norm(1), optax.contrib.muon(schedule, beta=0.9, weight_decay=decay)
    )


def updated(network: Network, updates: Network) -> Network:
    """Return the network after an update, with every weight within what a byte can hold."""
    first, second = (
        layer._replace(weights=layer.weights.clip(-_WEIGHT_LIMIT, _WEIGHT_LIMIT))
        for layer in jax.tree.map(jnp.add, network, updates)
    )
    return first, second


def rounded(network: Network) -> Network:
    """Return the network with the weights that the core will have. Gradients pass straight."""
    first, second = (
        Layer(w + jax.lax.stop_gradient(jnp.rint(w * _WEIGHT_SCALE) / _WEIGHT_SCALE - w), bias)
        for w, bias in network
    )
    return first, second


def pack(layer: Layer, value_scale: int, centre: ArrayLike = 0) -> bytes:
    """Return a layer as stepcore/layer.py reads it, for inputs that still hold `centre`."""
    weights = np.rint(np.asarray(layer.weights) * _WEIGHT_SCALE)
    shift = np.broadcast_to(centre, len(weights)) @ weights / _WEIGHT_SCALE
    biases = np.rint(np.asarray(layer.bias) * value_scale - shift)
    groups = weights.reshape(-1, _GROUP, len(biases)).swapaxes(1, 2)
    return bytes((biases + 0x8000).astype(">u2").tobytes() + (groups + 128).astype("u1").tobytes())
