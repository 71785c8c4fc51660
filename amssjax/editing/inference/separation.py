"""Finds a separator's parts in a stream. It runs only the passes that they need, and that a store lacks."""

import contextlib
from collections.abc import Iterator, Sequence

import jax
import numpy as np

from amssjax.dsp.spool import Spool
from amssjax.dsp.streams import BlockQueue, Blocks, add, alongside, fork
from amssjax.editing.inference.high_band import DROP, KEEP, BandRule
from amssjax.editing.inference.runner import Runner
from amssjax.editing.inference.silence import silenced
from amssjax.editing.stem_store import StemStore
from amssjax.models.interfaces import Audio, Denoiser, Part, Pass, Separator, Variables
from amssjax.weights.model_file import Model

Found = tuple[np.ndarray, dict[Part, np.ndarray]]  # A block of the mixture, and the same block of each part.


class Separation:
    def __init__(self, model: Model, separator: Separator) -> None:
        self._separator, self._sources, self.runner = separator, model.sources, _runner(model, separator)

    def find(
        self, blocks: Blocks, sample_rate: int, parts: Sequence[Part], store: StemStore | None = None
    ) -> Iterator[Found]:
        """Stereo, beside at least these parts of it."""
        stored = {p: BlockQueue(kept) for p in parts if store and (kept := store.read(p)) is not None}
        missing = [part for part in parts if part not in stored]
        found = self._compute(blocks, sample_rate, missing, store) if missing else ((b, {}) for b in blocks)
        for mixture, fresh in found:
            if len(mixture):
                yield mixture, fresh | {part: queue.read(len(mixture)) for part, queue in stored.items()}

    def _compute(
        self, blocks: Blocks, sample_rate: int, wanted: Sequence[Part], store: StemStore | None
    ) -> Iterator[Found]:
        every = self._separator.passes
        passes = [one for one in every if any(map(one.gives, wanted))]
        left_out = [one for one in every if one not in passes]
        parts = [part for part in self._separator.parts if not any(one.gives(part) for one in left_out)]
        members = [
            [p for p in passes if p.member == name] for name in dict.fromkeys(p.member for p in passes)
        ]

        def estimates(stream: Blocks) -> Blocks:
            copies = zip(fork(stream, len(members)), members, strict=True)
            return add([self._run(copy, sample_rate, own, parts) for copy, own in copies])

        def standardised(stream: Blocks) -> Blocks:
            return (block * deviation + mean for block in estimates((x - mean) / deviation for x in stream))

        if self._separator.spec.standardised:
            mean, deviation = _moments(recording := Spool(blocks))
            pairs = alongside(recording, standardised, (len(parts), 2))
        else:
            pairs = alongside(blocks, estimates, (len(parts), 2))
        with store.writing(parts) if store else contextlib.nullcontext(None) as write:
            for mixture, block in silenced(pairs, sample_rate, self._separator.spec.ringing):
                if write:
                    write(block)
                yield mixture, dict(zip(parts, block.swapaxes(0, 1), strict=True))

    def _run(self, blocks: Blocks, sample_rate: int, passes: Sequence[Pass], parts: Sequence[Part]) -> Blocks:
        """`[samples, parts, 2]`: what passes of one member add to the parts."""
        outputs = [pair for one in passes for pair in zip(one.parts, one.weights, strict=True)]
        conditions = [np.array([one.condition], np.int32) for one in passes]
        rules = [self._band_rule(part) for part, _ in outputs]
        for block in self.runner.run(blocks, sample_rate, conditions, rules, passes[0].member):
            if outputs != [(part, 1.0) for part in parts]:
                columns, block = block.swapaxes(0, 1), np.zeros((len(block), len(parts), 2), np.float32)
                for (part, weight), column in zip(outputs, columns, strict=True):
                    if weight and part in parts:
                        block[:, parts.index(part)] += weight * column
            yield block

    def _band_rule(self, part: Part) -> BandRule:
        if len(self._sources) == 1 < len(self._separator.parts):  # They must not all own the high band.
            return BandRule(DROP, KEEP)
        return BandRule.of([part.source], self._sources, DROP, KEEP)


def _runner(model: Model, separator: Separator) -> Runner:
    if isinstance(separator, Denoiser):
        from amssjax.editing.inference.sampling import SamplingRunner

        return SamplingRunner(model, separator)  # type: ignore[arg-type]

    def run(variables: Variables, mixture: Audio, condition: jax.Array) -> jax.Array:
        return separator.run(variables, mixture, condition).swapaxes(1, 2)

    return Runner(model, run)


def _moments(recording: Spool) -> tuple[float, float]:
    """The mean and the deviation of the mean of the channels, as Demucs takes them."""
    middles = (block[:, 0].astype(np.float64) / 2 + block[:, 1] / 2 for block in recording)
    total, squares = sum((np.array([x.sum(), np.square(x).sum()]) for x in middles), np.zeros(2)).tolist()
    mean = total / max(recording.samples, 1)
    return mean, (max(squares - total * mean, 0) / max(recording.samples - 1, 1)) ** 0.5 + 1e-8
