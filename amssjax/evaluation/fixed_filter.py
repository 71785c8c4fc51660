"""A baseline without a model: the fixed stereo filter that brings a track's input nearest to its target."""

import numpy as np
import scipy.fft
from jaxtyping import Complex, Float

from amssjax.evaluation.measures.metrics import Audio
from amssjax.evaluation.spectrogram import window_size

_WEAKEST = 1e-6  # Smaller eigenvalues are rounding error, as in the side channel of a mono track.

Spectra = Complex[np.ndarray, "bins channels frames"]


def best_filtered(audio: Audio, target: Audio, sample_rate: int) -> Audio:
    """`audio` through a 2 x 2 complex gain in each bin, which is fitted to `target` by least squares.

    The STFT is a tight frame, so its error is never above that of the best fixed gain.
    """
    size = window_size(sample_rate)
    window = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)
    given = _spectra(audio, window)
    adjoint = given.conj().swapaxes(1, 2)
    gram, cross = ((one @ adjoint).astype(np.complex128) for one in (given, _spectra(target, window)))
    gains = cross @ np.linalg.pinv(gram, rcond=_WEAKEST, hermitian=True)
    frames = scipy.fft.irfft((gains.astype(np.complex64) @ given).transpose(1, 2, 0)) * window
    halves = frames[:, :-1, size // 2 :] + frames[:, 1:, : size // 2]
    return np.ascontiguousarray(halves.reshape(len(frames), -1)[:, : len(audio)].T)


def _spectra(audio: Audio, window: Float[np.ndarray, " size"]) -> Spectra:
    hop = len(window) // 2
    padded = np.pad(np.ascontiguousarray(audio.T, np.float32), ((0, 0), (hop, hop + -len(audio) % hop)))
    frames = np.lib.stride_tricks.sliding_window_view(padded, len(window), axis=1)[:, ::hop]
    return np.ascontiguousarray(scipy.fft.rfft(frames * window).transpose(2, 0, 1))
