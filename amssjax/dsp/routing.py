"""Moves a few of many sources into slots and back, without a gather."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Shaped


def to_slots(chosen: Bool[Array, "batch source"], slots: int) -> Bool[Array, "batch slot source"]:
    """Sends the chosen sources to the first slots, so that only those need be processed."""
    return chosen[:, None] & (jnp.cumsum(chosen, 1)[:, None] == np.arange(1, slots + 1)[:, None])


def routed(
    sends: Bool[Array, "batch output input"], audio: Shaped[Array, "batch input *rest"]
) -> Shaped[Array, "batch output *rest"]:
    sends = sends.reshape(*sends.shape, *[1] * (audio.ndim - 2))
    terms = [jnp.where(sends[:, :, n], audio[:, n, None], 0) for n in range(audio.shape[1])]
    return sum(terms[1:], terms[0])
