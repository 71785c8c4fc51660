"""Composes stems of any length, alone or to go with given ones."""

import itertools
from collections.abc import Collection

import jax
import jax.numpy as jnp
import numpy as np

from amssjax.audio.resampling import resample_blocks
from amssjax.dsp.streams import BlockQueue, Blocks, alongside, pad
from amssjax.editing.inference.sampling import SamplingRunner
from amssjax.families.diffusion.sampler import Known


class Generation:
    """Each segment continues the one before: it holds all the stems fixed where the two overlap."""

    def __init__(self, runner: SamplingRunner) -> None:
        self._runner, self._separator = runner, runner.separator
        self.sources = tuple(part.source for part in self._separator.parts)
        self.model, self.sample_rate = runner.model, runner.sample_rate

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
        spec, queue = self._separator.spec, BlockQueue(stems)
        schedule = self._separator.generation_schedule(partial=bool(held.any()))
        key = jax.random.fold_in(jax.random.key(self._separator.network.seed), take)
        before = np.zeros((0, len(held)), np.float32)
        for number in itertools.takewhile(lambda _: not queue.ended(), itertools.count()):
            values = np.concatenate([before, queue.read(spec.segment - len(before))])
            mask = held | (np.arange(len(values)) < len(before))[:, None]
            guide = Known(*(jnp.asarray(pad(array, spec.segment).T[None]) for array in (values, mask)))
            keys = jax.random.key_data(jax.random.fold_in(key, number))[None]
            x = self._runner.descend(guide, keys, schedule, "Generating a segment")
            segment = np.where(mask, values, np.asarray(x)[0].T[: len(values)])
            yield segment[len(before) :]
            before = segment[spec.segment - int(spec.overlap * spec.segment) :]
