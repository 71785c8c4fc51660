"""A two-pole filter or a 2 x 2 mix as a few small matrix products, on stereo whose channels are interleaved.

The signal is cut into rows. Within a row the response is a triangular matrix. All that a row passes on to
later ones is one complex number for each channel, since a two-pole response is a decaying sine.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from amssjax.dsp.convolution import fft_size

FRAMES = 32  # Stereo samples in a row, which so has 64 values.

Rows = Float[Array, "rows 64"]


class Recurrence(NamedTuple):
    within: Float[ArrayLike, "64 64"]
    stored: Float[ArrayLike, "64 4"]  # To the state: Re L, Re R, Im L, Im R
    decay: Complex[ArrayLike, " bins"]  # The spectrum of the state's response, from row to row
    recalled: Float[ArrayLike, "4 64"]


def as_rows(audio: Float[Array, "*batch samples 2"]) -> Float[Array, "*batch rows 64"]:
    """Pads with zeros to whole rows."""
    *batch, samples, _ = audio.shape
    padded = jnp.pad(audio, [(0, 0)] * len(batch) + [(0, -samples % FRAMES), (0, 0)])
    return padded.reshape(*batch, -1, 2 * FRAMES)


def design(response: Float[np.ndarray, "2 2 taps"], pole: complex, rows: int) -> Recurrence:
    """For a response whose taps after the first are Re(r pole^n) in each channel alone, with any one r."""
    taps = np.pad(response.astype(np.float64), ((0, 0), (0, 0), (0, FRAMES)))
    lag = np.arange(FRAMES) - np.arange(FRAMES)[:, None]
    within = (taps[:, :, lag] * (lag >= 0)).transpose(2, 1, 3, 0).reshape(2 * FRAMES, 2 * FRAMES)
    powers = pole ** np.arange(1, response.shape[-1])
    residue = complex(*np.linalg.lstsq(np.stack([powers.real, -powers.imag], 1), response[0, 0, 1:])[0])
    stored, recalled = pole ** np.arange(FRAMES, 0, -1), residue * pole ** np.arange(FRAMES)
    decay = np.fft.fft(np.append(0, pole ** (FRAMES * np.arange(rows - 1))), fft_size(rows, rows))
    return Recurrence(
        within.astype(np.float32),
        np.kron(np.stack([stored.real, stored.imag], 1), np.eye(2)).astype(np.float32),
        decay.astype(np.complex64),
        np.kron(np.stack([recalled.real, -recalled.imag]), np.eye(2)).astype(np.float32),
    )


def apply(recurrence: Recurrence, rows: Rows) -> Rows:
    within, stored, decay, recalled = map(jnp.asarray, recurrence)
    real, imag = jnp.split(jax.lax.optimization_barrier(rows @ stored).T, 2)
    state = jnp.fft.ifft(jnp.fft.fft(jax.lax.complex(real, imag), len(decay)) * decay)[:, : len(rows)]
    return (
        rows @ within + jax.lax.optimization_barrier(jnp.concatenate([state.real, state.imag]).T) @ recalled
    )
