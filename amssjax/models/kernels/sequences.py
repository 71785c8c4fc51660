"""Keeps a TPU from copying sequences between a transformer's layers and its fused attention."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.models.kernels.layout import Layout

Sequences = Float[Array, "batch length dim"]


def padded(x: Sequences, layout: Layout) -> Float[Array, "batch padded dim"]:
    """To a multiple of 8 positions. At any other length, the compiler stores the batch within them."""
    return jnp.pad(x, [(0, 0), (0, -x.shape[1] % 8), (0, 0)]) if layout == Layout.FOLDED else x


def scale_heads(x: Sequences, gains: Float[Array, "batch length heads"], layout: Layout) -> Sequences:
    """Splitting the lanes into heads would copy them. On a TPU each lane selects its gain, which fuses."""
    if layout != Layout.FOLDED:
        return (x.reshape(*gains.shape, -1) * gains[..., None]).reshape(x.shape)
    heads = gains.shape[-1]
    head = np.arange(x.shape[-1]) * heads // x.shape[-1]
    terms = [jnp.where(head == n, gains[..., n, None], 0) for n in range(heads)]
    return x * sum(terms[1:], terms[0])
