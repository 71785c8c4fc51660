"""Dereverb in a recorded room, in place of the benchmark's own reverb."""

import functools

import numpy as np

from amssjax.dsp.streams import blocks_of
from amssjax.effects.convolution import convolve
from amssjax.effects.rooms import RecordedRoom
from amssjax.evaluation.measures.metrics import Audio

TAIL_DECIBELS = -3.0

_tail = functools.lru_cache(maxsize=1)(RecordedRoom.tail)  # All the rows of a track share one resampling.


def reverb_of(stem: Audio, room: RecordedRoom, sample_rate: int) -> Audio:
    """What the room adds to a stem, at `TAIL_DECIBELS` against that stem. A mono stem stays mono."""
    stereo, tail = np.broadcast_to(stem.reshape(len(stem), -1), (len(stem), 2)), _tail(room, sample_rate).T
    if np.array_equal(stereo[:, 0], stereo[:, 1]):
        tail = tail.mean(0, keepdims=True)
    response = np.broadcast_to(tail[:, None, : len(stem)], (2, 2, min(tail.shape[1], len(stem))))
    wet = np.concatenate(list(convolve(blocks_of(stereo), np.ascontiguousarray(response))))
    wanted, found = (np.square(audio, dtype=np.float64).sum() for audio in (stereo, wet))
    return wet * np.float32(10 ** (TAIL_DECIBELS / 20) * np.sqrt(wanted / found) if found else 0)
