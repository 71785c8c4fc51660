"""Convolution with a response as long as the signal, in parts. A CPU transforms these four times as fast."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.dsp.convolution import fft_size

_PARTS = 8


def design(response: Float[np.ndarray, " taps"], samples: int) -> Float[np.ndarray, "2 part bins"]:
    """The real and imaginary spectra of its parts, for a signal of `samples` samples."""
    block = fft_size(-(-samples // _PARTS), 1)
    parts = np.pad(response, (0, _PARTS * block - len(response))).reshape(_PARTS, block)
    spectra = np.fft.rfft(parts, 2 * block)
    return np.array([spectra.real, spectra.imag], np.float32)


def apply(spectra: Float[Array, "2 part bins"], signal: Float[Array, " samples"]) -> Float[Array, " samples"]:
    block = spectra.shape[-1] - 1
    parts = jnp.fft.rfft(jnp.pad(signal, (0, _PARTS * block - len(signal))).reshape(_PARTS, block), 2 * block)
    planes = jax.lax.optimization_barrier(
        jnp.pad(jnp.stack([parts.real, parts.imag]), ((0, 0), (_PARTS, 0), (0, 0)))
    )
    real = imag = jnp.zeros(())
    for delay in range(_PARTS):
        (a, b), (c, d) = planes[:, _PARTS - delay : 2 * _PARTS - delay], spectra[:, delay]
        real, imag = real + a * c - b * d, imag + a * d + b * c
    pieces = jnp.fft.irfft(jax.lax.complex(real, imag), 2 * block)
    return (pieces[:, :block] + jnp.pad(pieces[:-1, block:], ((1, 0), (0, 0)))).ravel()[: len(signal)]
