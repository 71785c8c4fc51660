"""A network with biases turns digital silence into faint noise. This finds where to take that noise out."""

import itertools

import numpy as np

from amssjax.dsp.streams import Blocks

_SHORTEST_SECONDS = 0.01  # Quiet music has shorter runs of zeros.


def silences(blocks: Blocks, sample_rate: int, ringing: float) -> Blocks:
    """For each sample, whether it lies in digital silence, `ringing` seconds away from sound."""
    half, margin = round(_SHORTEST_SECONDS * sample_rate / 2), round(ringing * sample_rate)
    reach = 2 * half + margin
    sound = np.zeros(reach, bool)  # From `reach` before the next sample that is due.
    for channels in itertools.chain((block != 0 for block in blocks), [np.zeros((reach, 2), bool)]):
        sound = np.concatenate([sound, channels[:, 0] | channels[:, -1]])
        if (due := len(sound) - 2 * reach) <= 0:
            continue
        if len(sound) - np.count_nonzero(sound) > 2 * (half + margin):
            yield _any_within(~_any_within(sound, half + margin), half)
        else:
            yield np.zeros(due, bool)
        sound = sound[due:]


def _any_within(flags: np.ndarray, radius: int) -> np.ndarray:
    """For each place but the `radius` at either end."""
    counts = np.concatenate([[0], np.cumsum(flags)])
    return counts[2 * radius + 1 :] > counts[: -2 * radius - 1]
