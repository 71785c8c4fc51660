"""Complex filters across the frames of each bin. With one tap, a filter is a complex mask."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

Spectrum = Complex[Array, "batch chan time freq"]


def neighbours(spectrum: Spectrum, taps: int, turn: float) -> list[Spectrum]:
    """Each frame's neighbours, from the earliest. `turn` is the hop over the size of the transform.

    Their phases are rotated so that a steady tone at a bin's centre frequency has the same phase in all.
    """
    time, freq = spectrum.shape[2:]
    padded = jnp.pad(spectrum, ((0, 0), (0, 0), (taps // 2, taps // 2), (0, 0)))
    turns = np.exp(2j * np.pi * turn * np.outer(taps // 2 - np.arange(taps), np.arange(freq)))
    return [padded[:, :, tap : tap + time] * turns[tap].astype(np.complex64) for tap in range(taps)]


def phase_features(spectrum: Spectrum, turn: float) -> Float[Array, "batch time freq 2"]:
    """How far the phase has moved since the frame before, as a cosine and a sine that fade in quiet bins."""
    middle = spectrum.mean(1, keepdims=True)
    middle /= jnp.sqrt(jnp.mean(middle.real**2 + middle.imag**2, (2, 3), keepdims=True) + 1e-20)
    advance = (middle * neighbours(middle, 2, turn)[0].conj())[:, 0]
    return jnp.stack([advance.real, advance.imag], -1) / (jnp.abs(advance)[..., None] + 0.1)


def filtered(
    spectrum: Spectrum, weights: Float[Array, "batch latent tap 2 time freq"], turn: float
) -> Complex[Array, "batch latent chan time freq"]:
    terms = [
        jax.lax.complex(weights[:, :, tap, :1], weights[:, :, tap, 1:]) * frames[:, None]
        for tap, frames in enumerate(neighbours(spectrum, weights.shape[2], turn))
    ]
    return sum(terms[1:], terms[0])
