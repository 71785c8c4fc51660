"""Applies a 2 x 2 impulse response to a stereo stream."""

import numpy as np
from jaxtyping import Float

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks


def convolve(blocks: Blocks, response: Float[np.ndarray, "out=2 in=2 taps"]) -> Blocks:
    """Overlap-add, cut to the input's length."""
    if response.shape[-1] == 1:
        yield from (_through_matrix(block, response[..., 0]) for block in blocks)
        return
    queue = BlockQueue(blocks)
    spectrum, silent = None, response.shape[-1]  # `silent` counts the samples since the last sound.
    ringing: np.ndarray = np.zeros((0, 2), np.float32)
    overlap = response.shape[-1] - 1
    for block in queue.pieces(_fast_size(max(overlap, BLOCK) + overlap) - overlap):
        if spectrum is None:
            if queue.ended():  # A short signal needs only the start of a long response.
                response = response[..., : len(block)]
            size = _fast_size(len(block) + response.shape[-1] - 1)
            spectrum = np.fft.rfft(response, size)
        sounding = (block[:, 0] != 0) | (block[:, 1] != 0)
        if sounding.any():
            output = np.fft.irfft((spectrum * np.fft.rfft(block.T, size)).sum(axis=1), size).T
        else:
            output = np.zeros((size, 2), np.float32)
        output[: len(ringing)] += ringing
        ringing, output = output[len(block) :], output[: len(block)].astype(np.float32)
        time = np.arange(len(block))
        since = time - np.maximum.accumulate(np.where(sounding, time, -1 - silent))
        output[since >= response.shape[-1]] = 0  # Keeps silence free of the FFT's rounding noise.
        silent = since[-1]
        yield output


def _through_matrix(block: np.ndarray, matrix: Float[np.ndarray, "out=2 in=2"]) -> np.ndarray:
    """Not a matrix product, whose rounding may depend on the size of the block."""
    if np.array_equal(matrix, matrix[0, 0] * np.eye(2)):
        return matrix[0, 0] * block
    return np.stack([left * block[:, 0] + right * block[:, 1] for left, right in matrix], axis=1)


def _fast_size(least: int) -> int:
    """The smallest size of 4, 5 or 6 times a power of two that holds `least` samples."""
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in (4, 5, 6))
