"""Partitioned convolution with a response as long as the signal. Its short FFTs are 4x faster on a CPU."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.dsp.convolution import fft_size

_PARTS = 8

Spectra = Float[Array, "2 part bins"]  # Real and imaginary


def design(response: Float[np.ndarray, " taps"], samples: int) -> Float[np.ndarray, "2 part bins"]:
    """The spectra of its parts, for a signal of `samples` samples."""
    block = _block(samples)
    parts = np.pad(response, (0, _PARTS * block - len(response))).reshape(_PARTS, block)
    spectra = np.fft.rfft(parts, 2 * block)
    return np.array([spectra.real, spectra.imag], np.float32)


def transform(signal: Float[Array, " samples"]) -> Spectra:
    block = _block(len(signal))
    parts = jnp.fft.rfft(jnp.pad(signal, (0, _PARTS * block - len(signal))).reshape(_PARTS, block), 2 * block)
    return jnp.stack([parts.real, parts.imag])


def convolve(response: Spectra, signal: Spectra) -> Float[Array, " padded"]:
    """The convolution, cut to whole parts: at least as long as the signal."""
    block = response.shape[-1] - 1
    planes = jax.lax.optimization_barrier(jnp.pad(signal, ((0, 0), (_PARTS, 0), (0, 0))))
    real = imag = jnp.zeros(())
    for delay in range(_PARTS):
        (a, b), (c, d) = planes[:, _PARTS - delay : 2 * _PARTS - delay], response[:, delay]
        real, imag = real + a * c - b * d, imag + a * d + b * c
    pieces = jnp.fft.irfft(jax.lax.complex(real, imag), 2 * block)
    return (pieces[:, :block] + jnp.pad(pieces[:-1, block:], ((1, 0), (0, 0)))).ravel()


def _block(samples: int) -> int:
    return fft_size(-(-samples // _PARTS), 1)
