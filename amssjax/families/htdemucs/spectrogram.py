"""Demucs's spectrogram: a frame for each hop of a quarter window, normalised, and without the top bin."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.dsp.stft import istft, stft

_EDGE = 2  # Frames at each end of a centred transform that reach past its signal.


def analyse(audio: Float[Array, "batch samples chan"], n_fft: int) -> Float[Array, "batch time freq part"]:
    """The parts are real and imaginary in turn: Re L, Im L, Re R, Im R."""
    hop = n_fft // 4
    margin = 3 * hop // 2
    padded = jnp.pad(audio, [(0, 0), (margin, margin + -audio.shape[1] % hop), (0, 0)], "reflect")
    spec = stft(padded, n_fft, hop)[:, _EDGE:-_EDGE, :-1] * n_fft**-0.5
    return spec.reshape(*spec.shape[:3], 2, -1).swapaxes(-1, -2).reshape(spec.shape)


def synthesise(
    spec: Float[Array, "batch time freq part"], samples: int
) -> Float[Array, "batch samples chan"]:
    n_fft = 2 * spec.shape[2]
    hop = n_fft // 4
    margin = 3 * hop // 2
    spec = spec.reshape(*spec.shape[:3], -1, 2).swapaxes(-1, -2).reshape(spec.shape)
    spec = jnp.pad(spec * n_fft**0.5, [(0, 0), (_EDGE, _EDGE), (0, 1), (0, 0)])
    return istft(spec, n_fft, hop, margin + samples)[:, margin:]
