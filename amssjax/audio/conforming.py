"""Brings a stream whose rate or channels change to one rate and one set of channels."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from amssjax.audio.channels import Audio, downmix
from amssjax.audio.recovery.sections import DecodeError
from amssjax.audio.resampling import resample_blocks

_RATES = range(4000, 768_001)
BLOCK = 1 << 16
STEREO = ("FL", "FR")


class Form(NamedTuple):
    rate: int
    speakers: tuple[str, ...]  # Named as in FFmpeg.

    def __str__(self) -> str:
        count = len(self.speakers)
        return f"{({1: 'mono', 2: 'stereo'}).get(count, f'{count} channels')} at {self.rate} Hz"


def conform(pieces: Iterable[tuple[Form, Audio]], target: Form, notes: list[str]) -> Iterator[Audio]:
    """Each piece keeps its speed and level. The first change is noted."""
    previous = None
    for index, (form, run) in enumerate(itertools.groupby(pieces, key=lambda piece: piece[0])):
        if index == 1:
            notes.append(f"changes from {previous} to {form}. All of it was read as {target}.")
        if form.rate != target.rate and not (form.rate in _RATES and target.rate in _RATES):
            raise DecodeError(f"it is damaged: its rate changes between {form.rate} and {target.rate} Hz")
        previous = form
        blocks = (_rearrange(block, form.speakers, target.speakers) for _, block in run)
        yield from resample_blocks(blocks, form.rate, target.rate)


def silence(seconds: float, form: Form) -> Iterator[tuple[Form, Audio]]:
    samples = round(seconds * form.rate)
    for start in range(0, samples, BLOCK):
        yield form, np.zeros((min(BLOCK, samples - start), len(form.speakers)), np.float32)


def _rearrange(block: Audio, speakers: tuple[str, ...], target: tuple[str, ...]) -> Audio:
    if len(speakers) == len(target):
        return block
    if len(speakers) == 1:
        block, speakers = np.repeat(block, 2, axis=1), STEREO
    elif len(speakers) > len(target) or not set(speakers) <= set(target):
        block, speakers = downmix(block, speakers), STEREO
    if len(target) == 1:
        return block.mean(axis=1, keepdims=True)
    placed = np.zeros((len(block), len(target)), np.float32)
    placed[:, [0, 1] if speakers == STEREO else [target.index(name) for name in speakers]] = block
    return placed
