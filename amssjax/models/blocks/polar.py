"""Magnitude and phase of a spectrogram whose channels are Re L, Re R, Im L, Im R."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

Spectrogram = Float[Array, "batch time freq parts"]
PerChannel = Float[Array, "batch time freq chan"]

_SILENT = 1e-20  # A bin of less power has no phase, and no finite gradient.


def _parts(spectrogram: Spectrogram) -> tuple[PerChannel, PerChannel, Bool[Array, "batch time freq chan"]]:
    """The real and imaginary parts, with 1 + 0i in silent bins, and a mask of the other bins."""
    real, imag = jnp.split(spectrogram, 2, axis=-1)
    sounding = ~(real**2 + imag**2 < _SILENT)  # NaN counts as sounding, so that it reaches the loss.
    return jnp.where(sounding, real, 1), jnp.where(sounding, imag, 0), sounding


def channel_mean(spectrogram: Spectrogram) -> Float[Array, "batch time freq 2"]:
    return spectrogram.reshape(*spectrogram.shape[:3], 2, -1).mean(-1)


def magnitude(spectrogram: Spectrogram) -> PerChannel:
    real, imag, sounding = _parts(spectrogram)
    return sounding * jnp.sqrt(real**2 + imag**2)


def phase(spectrogram: Spectrogram) -> PerChannel:
    real, imag, _ = _parts(spectrogram)
    return jnp.arctan2(imag, real)


def from_polar(magnitudes: PerChannel, phases: PerChannel) -> Spectrogram:
    return jnp.concatenate([magnitudes * jnp.cos(phases), magnitudes * jnp.sin(phases)], axis=-1)
