"""The stored form of a stem: chunks of 16-bit samples, each with its own scale."""

import math

import numpy as np
from jaxtyping import Float, Int16, Num

CHUNK = 1 << 14
SEGMENT_SECONDS = 0.6  # Of source activity detection.

Chunk = tuple[Int16[np.ndarray, " values"], float]  # As `quantise` gives it.

_SILENT_RMS = 1e-5
_QUIET_QUANTILE = 0.15


def chunks_spanned(samples: int) -> int:
    """The most chunks that a stretch of this length can touch."""
    return (samples + CHUNK - 2) // CHUNK + 1


def quantise(audio: Float[np.ndarray, "samples channels"]) -> Chunk:
    """Interleaved samples, and what to multiply them by. Silence has no samples.

    The scale is a power of two, so 16-bit audio is kept exactly. Nothing clips, however loud.
    """
    step = max(float(audio.max()) / 32767, float(audio.min()) / -32768)
    if step < np.finfo(np.float32).tiny:
        return np.zeros(0, np.int16), 0.0
    scale = 2.0 ** math.ceil(math.log2(step))
    return np.rint(audio / np.float32(scale)).astype(np.int16).ravel(), scale


def paste(
    pcm: Int16[np.ndarray, "samples stored"],
    scales: Num[np.ndarray, " chunks"],
    skip: int,
    swap: bool,
    out: Num[np.ndarray, "samples wanted"],
) -> None:
    """Fills `out` from neighbouring chunks, less their first `skip` samples. Mono fills every channel.

    It makes few calls to NumPy, since each releases the GIL and then waits to get it back.
    """
    pcm = pcm[skip : skip + len(out)]
    # NumPy is slow to broadcast or reverse so short an axis: pairs are made as words, and swapped by a roll.
    if pcm.shape[1] < out.shape[1]:
        pcm = (pcm.view(np.uint16) * np.uint32(0x10001)).view(np.int16)
    elif swap and pcm.shape[1] == 2:
        left, pcm = pcm[:, 0], np.roll(pcm, -1)
        pcm[:, 1] = left
    head, tail = CHUNK - skip, CHUNK * (len(scales) - 1) - skip
    np.multiply(pcm[:head], scales[0], out=out[:head])
    if len(scales) > 1:
        whole = (-1, CHUNK, out.shape[1])
        np.multiply(
            pcm[head:tail].reshape(whole), scales[1:-1, None, None], out=out[head:tail].reshape(whole)
        )
        np.multiply(pcm[tail:], scales[-1], out=out[tail:])


def activity(audio: Float[np.ndarray, "samples channels"], sample_rate: int) -> str:
    """A "1" for each segment that is louder than the stem's quietest 15%, and a "0" for the others."""
    size = round(SEGMENT_SECONDS * sample_rate)
    power = [np.square(audio[start : start + size]).mean() for start in range(0, len(audio), size)]
    rms = np.sqrt(power)
    threshold = max(np.quantile(rms, _QUIET_QUANTILE), _SILENT_RMS)
    return "".join("1" if level > threshold else "0" for level in rms)
