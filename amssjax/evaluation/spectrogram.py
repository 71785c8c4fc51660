"""The mel spectrogram that the report and the analyses draw, with its axes."""

import numpy as np
from jaxtyping import Float

from amssjax.evaluation.measures.metrics import Audio
from amssjax.evaluation.measures.mfcc import hz_to_mel, mel_filters, mel_power

COLOURS = "magma"
FLOOR_DB, CEILING_DB = -90.0, -10.0

_COLUMNS = 360


def window_size(sample_rate: int, seconds: float = 2048 / 44100) -> int:
    """The power of two nearest to `seconds`."""
    return 2 ** round(np.log2(sample_rate * seconds))


def mel_levels(audio: Audio, sample_rate: int) -> Float[np.ndarray, "mels frames"]:
    """The channels' mean power in each band, in dB. A full-scale sine reads near 0."""
    n_fft = window_size(sample_rate)
    hop = int(np.clip(len(audio) // _COLUMNS, 1, n_fft // 2))
    power = np.mean([mel_power(channel, sample_rate, n_fft, hop) for channel in audio.T], axis=0)
    full_scale = mel_filters(sample_rate, n_fft).toarray().max(axis=0).clip(min=1e-12) * (n_fft / 4) ** 2
    return 10 * np.log10((power / full_scale).clip(min=1e-20)).T


def frequency_ticks(sample_rate: int) -> dict[str, float]:
    """Labels in kHz, and how far up the picture each lies, from 0 to 1."""
    top = hz_to_mel(sample_rate / 2)
    heights = {f"{hz / 1000:g}": float(hz_to_mel(hz) / top) for hz in (0, 500, 1000, 2000, 4000, 8000, 16000)}
    return {label: height for label, height in heights.items() if height <= 1}
