"""Keeps an accelerator from copying sequences between a transformer's layers and its fused attention."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.models.kernels.layout import Layout

Sequences = Float[Array, "batch length dim"]

# At other lengths a TPU stores the batch within the positions, and a GPU pads each layer's arrays anew.
POSITIONS = {Layout.FOLDED: 8, Layout.CUDNN: 64}


def padded(x: Sequences, layout: Layout) -> Float[Array, "batch padded dim"]:
    """To a multiple of the layout's `POSITIONS`."""
    return jnp.pad(x, [(0, 0), (0, -x.shape[1] % POSITIONS[layout]), (0, 0)]) if layout in POSITIONS else x


def scale_heads(x: Sequences, gains: Float[Array, "batch length heads"], layout: Layout) -> Sequences:
    """Splitting the lanes into heads would copy them. On a TPU each lane selects its gain, which fuses."""
    if layout != Layout.FOLDED:
        return (x.reshape(*gains.shape, -1) * gains[..., None]).reshape(x.shape)
    heads = gains.shape[-1]
    head = np.arange(x.shape[-1]) * heads // x.shape[-1]
    terms = [jnp.where(head == n, gains[..., n, None], 0) for n in range(heads)]
    return x * sum(terms[1:], terms[0])
