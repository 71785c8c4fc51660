"""The Fréchet audio distance between two sets of clips, over a named embedding."""

from collections.abc import Callable, Iterable

import numpy as np
from jaxtyping import Float

from amssjax.audio import resample
from amssjax.errors import UserError
from amssjax.evaluation.measures.mfcc import mel_power
from amssjax.files import as_path

Mono = Float[np.ndarray, " samples"]
Vectors = Float[np.ndarray, "vectors features"]
Embedding = Callable[[Mono], Vectors]  # Of audio at `RATE`.

RATE = 16000
SHORTEST_SECONDS = 0.5

_BANDS, _N_FFT, _HOP, _FRAMES = 32, 1024, 160, 50
_QUIETEST = 1e-4  # A band's power for noise that is about 70 dB below full scale.


def frechet_distance(first: Vectors, second: Vectors) -> float:
    """Between the normal distributions that have the vectors' means and covariances."""
    one, other = (np.atleast_2d(np.cov(vectors, rowvar=False)) for vectors in (first, second))
    values, axes = np.linalg.eigh(one)
    root = axes * np.sqrt(values.clip(min=0))
    # This has the eigenvalues of the covariances' product, and is symmetric.
    shared = np.sqrt(np.linalg.eigvalsh(root.T @ other @ root).clip(min=0)).sum()
    apart = np.square(first.mean(0, np.float64) - second.mean(0, np.float64)).sum()
    return max(float(apart + np.trace(one) + np.trace(other) - 2 * shared), 0.0)


def log_mel(audio: Mono) -> Vectors:
    """For each half second, a quarter apart: the mean and the deviation of the log power in 32 mel bands."""
    power = mel_power(audio, RATE, _N_FFT, _HOP)
    levels = np.log(power.reshape(len(power), _BANDS, -1).sum(-1) + _QUIETEST)
    windows = np.lib.stride_tricks.sliding_window_view(levels, _FRAMES, axis=0)[:: _FRAMES // 2]
    return np.hstack([windows.mean(-1), windows.std(-1)])


def embedding_named(name: str) -> Embedding:
    """`log_mel`, or the address or folder of a speech model."""
    if name == "log_mel":
        return log_mel
    if "/" not in name and not as_path(name).is_dir():
        raise UserError(
            f"There is no embedding '{name}'. Give log_mel, or a speech model such as "
            "hf://facebook/wav2vec2-base-960h."
        )
    from amssjax.evaluation.measures.speech_embedding import speech_embedding

    return speech_embedding(name, RATE)


def embed(embedding: Embedding, clips: Iterable[Mono], sample_rate: int) -> Vectors:
    """The vectors of all the clips, each of which lasts at least `SHORTEST_SECONDS`."""
    return np.concatenate([embedding(resample(clip, sample_rate, RATE)) for clip in clips])
