"""Point-wise convolutional modulation (PoCM): 1 x 1 convolutions whose weights come from the condition."""

from typing import NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.kernels import folded
from amssjax.models.kernels.plain import Features, Resized


class PoCMWeights(NamedTuple):
    kernel: Float[Array, "batch chan_in chan_out"]
    bias: Float[Array, "batch chan_out"]


def pocm(x: Features, weights: PoCMWeights) -> Resized:
    fold = x.shape[-1] // weights.kernel.shape[1]
    mixed = jnp.einsum("btfi,bio->btfo", x, folded.diagonal(weights.kernel.astype(x.dtype), fold))
    return mixed + folded.repeated(weights.bias.astype(x.dtype), fold)[:, None, None]


def smpocm(x: Features, select: PoCMWeights, manipulate: PoCMWeights, emit: PoCMWeights) -> Features:
    """Selective manipulation: i tanh(PoCM(s x)) + (1 - s) x, with gates s and i that are PoCMs of x."""
    selected = nn.sigmoid(pocm(x, select))
    emitted = nn.sigmoid(pocm(x, emit))
    return emitted * jnp.tanh(pocm(selected * x, manipulate)) + (1 - selected) * x


def gpocm(x: Features, weights: PoCMWeights) -> Features:
    """Gated PoCM: sigmoid(PoCM(x)) x."""
    return nn.sigmoid(pocm(x, weights)) * x


def film(x: Features, weights: PoCMWeights) -> Features:
    """Feature-wise linear modulation: a PoCM whose kernel is diagonal, and given as that one row."""
    scale, shift = (folded.repeated(w.astype(x.dtype), x.shape[-1] // w.shape[-1]) for w in weights)
    return x * scale[:, None] + shift[:, None, None]


MODULATIONS = {"film": film, "pocm": pocm, "gpocm": gpocm}
