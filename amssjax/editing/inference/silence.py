"""A network with biases turns digital silence into faint noise. This takes that noise out again."""

from collections.abc import Iterator

import numpy as np

from amssjax.dsp.streams import BlockQueue, Blocks

_SHORTEST_SECONDS = 0.01  # Quiet music has shorter runs of zeros.


def silenced(
    pairs: Iterator[tuple[np.ndarray, np.ndarray]], sample_rate: int, ringing: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Zeroes the estimates of (mixture, estimates) in digital silence, `ringing` seconds away from sound."""
    half, margin = round(_SHORTEST_SECONDS * sample_rate / 2), round(ringing * sample_rate)
    reach = 2 * half + margin
    mixtures, estimates = BlockQueue(), BlockQueue()

    def sounding() -> Blocks:
        for mixture, estimate in pairs:
            mixtures.append(mixture)
            estimates.append(estimate)
            yield (mixture[:, 0] != 0) | (mixture[:, -1] != 0)
        yield np.zeros(reach, bool)

    sound = np.zeros(reach, bool)  # From `reach` before the next sample that is due.
    for flags in sounding():
        sound = np.concatenate([sound, flags])
        if (due := len(sound) - 2 * reach) <= 0:
            continue
        mixture, estimate = mixtures.read(due), estimates.read(due)
        if len(sound) - np.count_nonzero(sound) > 2 * (half + margin):
            estimate[_any_within(~_any_within(sound, half + margin), half)] = 0
        sound = sound[due:]
        yield mixture, estimate


def _any_within(flags: np.ndarray, radius: int) -> np.ndarray:
    """For each place but the `radius` at either end."""
    counts = np.concatenate([[0], np.cumsum(flags)])
    return counts[2 * radius + 1 :] > counts[: -2 * radius - 1]
