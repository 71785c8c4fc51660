"""Stretches a stream in time, by a phase vocoder with identity phase locking (Laroche and Dolson, 1999).

All the bins around a spectral peak turn by the peak's angle, in both channels alike, which keeps the stereo
image. A peak that has just appeared keeps its own phase, which keeps an onset sharp.
"""

import itertools

import numpy as np
from jaxtyping import Float, Int

from amssjax.dsp.streams import BlockQueue, Blocks, pad

_HOP_SECONDS = 0.016
_OVERLAP = 4
_FRAMES = 64  # At a time.
_ONSET = 10.0  # A rise in power from one frame to the next.


def stretch(blocks: Blocks, sample_rate: int, factor: float) -> Blocks:
    """Moves sample n to `factor` * n, for a factor from 0.5 to 2. The output ends with extra silence."""
    from scipy import fft

    hop = fft.next_fast_len(round(_HOP_SECONDS * sample_rate), real=True)
    size = _OVERLAP * hop
    window = (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    synthesis = window / np.float32(np.sum(window**2) / hop)
    queue, first = BlockQueue(blocks), 1 - _OVERLAP // 2  # The first frame that reaches sample 0.
    signal, position = np.zeros((2 * size, 2), np.float32), -2 * size  # Where `signal` starts.
    previous = np.zeros((1, 2, size // 2 + 1), np.complex64)
    angles, carried = np.zeros(size // 2 + 1), np.zeros((_OVERLAP - 1, 2, hop), np.float32)
    for frame in itertools.count(first, _FRAMES):
        starts = np.rint(np.arange(frame, frame + _FRAMES) * hop / factor).astype(int) - size // 2
        signal, position = signal[starts[0] - hop - position :], starts[0] - hop
        needed = starts[-1] + size - position
        signal = np.concatenate([signal, *queue.take(needed - len(signal))])
        finished = len(signal) <= needed - 2 * size
        sides = np.ascontiguousarray(pad(signal, needed).T)  # Frames of interleaved sides copy far slower.
        frames = np.lib.stride_tricks.sliding_window_view(sides, size, axis=1).swapaxes(0, 1)
        spectra, hop_before = (fft.rfft(frames[starts - position - back] * window) for back in (0, hop))
        before, previous = np.concatenate([previous, spectra[:-1]]), spectra[-1:]

        # A frame continues the one before it if the input one hop earlier has that frame's phase.
        turns = np.angle((before * hop_before.conj()).sum(axis=1))
        power = _power(spectra)
        power_before = np.concatenate([_power(before[:1]), power[:-1]])
        lasting, rotations = power < _ONSET * power_before, np.empty(power.shape, np.float32)
        for index, peaks in enumerate(_nearest_peaks(power)):
            rotations[index] = angles = ((angles + turns[index]) * lasting[index])[peaks]
        angles %= 2 * np.pi

        turned = spectra * (np.cos(rotations) + 1j * np.sin(rotations))[:, None]
        parts = (fft.irfft(turned, size) * synthesis).reshape(_FRAMES, 2, _OVERLAP, hop)
        output = pad(carried, _FRAMES + _OVERLAP - 1)
        for part in range(_OVERLAP):
            output[part : part + _FRAMES] += parts[:, :, part]
        carried = output[_FRAMES:]
        yield output[(_OVERLAP - 1) * (frame == first) : _FRAMES].swapaxes(1, 2).reshape(-1, 2)
        if finished:
            return


def _power(spectra: np.ndarray) -> Float[np.ndarray, "frames bins"]:
    return np.square(np.abs(spectra)).sum(axis=1)


def _nearest_peaks(power: Float[np.ndarray, "frames bins"]) -> Int[np.ndarray, "frames bins"]:
    """Written with products, since `np.where` is several times slower on a mask without a pattern."""
    bins = np.arange(power.shape[1], dtype=np.int32)
    padded = np.pad(power, ((0, 0), (1, 1)), constant_values=-1)
    peak, far = (power > padded[:, :-2]) & (power >= padded[:, 2:]), 2 * len(bins)
    below = np.maximum.accumulate(peak * (bins + far), axis=1) - far
    above = np.minimum.accumulate((peak * (bins - far))[:, ::-1], axis=1)[:, ::-1] + far
    return np.clip(below + (above - below) * (2 * bins > above + below), 0, bins[-1])
