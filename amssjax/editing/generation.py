"""Composes stems of any length, alone or to go with given ones."""

import itertools
from collections.abc import Collection
from typing import Protocol

import numpy as np

from amssjax.audio.resampling import resample_blocks
from amssjax.dsp.streams import BlockQueue, Blocks, alongside, pad
from amssjax.weights.model_file import Model


class Sampling(Protocol):
    """The runner of a `Denoiser`."""

    model: Model

    def generate(
        self, values: np.ndarray, mask: np.ndarray, partial: bool, take: int, number: int
    ) -> np.ndarray:
        """The `number`th segment, `[samples, sources]`, to go with the `values` where `mask` is set.

        In a `partial` piece, some stems are given throughout.
        """


class Generation:
    """Each segment continues the one before: it holds all the stems fixed where the two overlap."""

    def __init__(self, runner: Sampling) -> None:
        self._runner, self.model, self._spec = runner, runner.model, runner.model.interface.spec
        self.sources, self.sample_rate = self.model.trained_sources, self._spec.sample_rate

    def compose(self, stems: Blocks, sample_rate: int, wanted: Collection[str], take: int = 0) -> Blocks:
        """Turns mono `[samples, sources]` into the same with new `wanted` stems, and silence for the rest.

        What the input has in the wanted stems is not heard. Each `take` has noise of its own.
        """
        held = np.array([source not in wanted for source in self.sources])

        def there_and_back(stream: Blocks) -> Blocks:
            composed = self._segments(resample_blocks(stream, sample_rate, self.sample_rate), held, take)
            return resample_blocks(composed, self.sample_rate, sample_rate)

        return (block * ~held for _, block in alongside(stems, there_and_back, held.shape))

    def _segments(self, stems: Blocks, held: np.ndarray, take: int) -> Blocks:
        spec, queue = self._spec, BlockQueue(stems)
        before = np.zeros((0, len(held)), np.float32)
        for number in itertools.takewhile(lambda _: not queue.ended(), itertools.count()):
            values = np.concatenate([before, queue.read(spec.segment - len(before))])
            mask = held | (np.arange(len(values)) < len(before))[:, None]
            padded = pad(values, spec.segment), pad(mask, spec.segment)
            new = self._runner.generate(*padded, bool(held.any()), take, number)
            segment = np.where(mask, values, new[: len(values)])
            yield segment[len(before) :]
            before = segment[spec.segment - int(spec.overlap * spec.segment) :]
