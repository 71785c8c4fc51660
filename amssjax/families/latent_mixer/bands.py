"""From bins to band tokens and back. Low octaves get narrow bands, since they hold most of the music."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.kernels.plain import Features


def octave_sizes(bins: int, octaves: int) -> list[int]:
    """The bins in each octave, from the lowest, which reaches down to 0 Hz."""
    return [bins >> min(octaves - octave, octaves - 1) for octave in range(octaves)]


class IntoBands(nn.Module):
    """Cuts each octave into `bands` equal parts, and makes a token of each. It leaves out the Nyquist bin."""

    bands: tuple[int, ...]
    width: int

    @nn.compact
    def __call__(self, x: Features) -> Float[Array, "batch time band width"]:
        tokens, start = [], 0
        for octave, size in enumerate(octave_sizes(x.shape[2] - 1, len(self.bands))):
            patches = x[:, :, start : (start := start + size)].reshape(*x.shape[:2], self.bands[octave], -1)
            tokens.append(nn.Dense(self.width, dtype=x.dtype, name=f"octave_{octave}")(patches))
        position = self.param("position", nn.initializers.normal(0.1), (sum(self.bands) * self.width,))
        return jnp.concatenate(tokens, axis=2) + position.reshape(-1, self.width).astype(x.dtype)


class OutOfBands(nn.Module):
    """`outputs` values for each bin. The Nyquist bin takes those of its neighbour."""

    bands: tuple[int, ...]
    bins: int
    outputs: int

    @nn.compact
    def __call__(self, x: Float[Array, "batch time band width"]) -> Float[Array, "batch output time freq"]:
        init = nn.initializers.variance_scaling(0.1, "fan_in", "normal")
        parts, start = [], 0
        for octave, size in enumerate(octave_sizes(self.bins - 1, len(self.bands))):
            count = self.bands[octave]
            dense = nn.Dense(
                size // count * self.outputs, dtype=x.dtype, kernel_init=init, name=f"octave_{octave}"
            )
            patches = dense(x[:, :, start : (start := start + count)])
            parts.append(jnp.moveaxis(patches.reshape(*x.shape[:2], size, self.outputs), -1, 1))
        return jnp.concatenate([*parts, parts[-1][..., -1:]], axis=-1)
