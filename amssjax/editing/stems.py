"""Turns estimates of sources into stems that sum to the input."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Complex

from amssjax.dsp.streams import Blocks, alongside, map_spectrum
from amssjax.editing.inference.pieces import Weights
from amssjax.errors import UserError, did_you_mean
from amssjax.language import Edit, Grammar, Task

# From stereo, its rate, the names of trained sources and `Weights` of the stereo and those, to their mixes.
Estimator = Callable[[Blocks, int, Sequence[str], Weights], Blocks]


@dataclasses.dataclass(frozen=True)
class Stems:
    """The stems to make. `rest` takes what the `estimated` ones leave; without it, they share that."""

    names: tuple[str, ...]
    estimated: tuple[str, ...]
    rest: str | None

    @classmethod
    def all(cls, sources: Sequence[str], trained: Sequence[str]) -> "Stems":
        untrained = [name for name in sources if name not in trained]
        rest = untrained[0] if len(untrained) == 1 else "other" if untrained or "other" in sources else None
        if list(trained) == [rest]:  # A model dedicated to "other".
            return cls.two(trained[0], sources, trained)
        estimated = tuple(name for name in trained if name != rest)
        return cls((*estimated, rest) if rest else estimated, estimated, rest)

    @classmethod
    def two(cls, source: str, sources: Sequence[str], trained: Sequence[str]) -> "Stems":
        """One source, and all the rest as `no_SOURCE`."""
        source = source_named(source, sources)
        if source in trained:
            return cls((source, f"no_{source}"), (source,), f"no_{source}")
        if set(sources) - set(trained) != {source}:
            raise UserError(f"This model cannot tell {source} apart. Choose from: {', '.join(trained)}.")
        return cls((source, f"no_{source}"), tuple(trained), source)

    def split(self, blocks: Blocks, sample_rate: int, estimator: Estimator) -> Blocks:
        """Turns stereo into `[samples, names, 2]`."""
        whole, *found = np.eye(1 + len(self.estimated))
        left = whole - sum(found)
        mixes = [*found, left] if self.rest in (None, self.names[-1]) else [left, sum(found)]
        parts = estimator(blocks, sample_rate, self.estimated, np.array(mixes))
        if self.rest is not None:
            return parts
        pairs = alongside(parts, lambda stream: map_spectrum(stream, sample_rate, _shares))
        return (block[:, :-1] + shares for block, shares in pairs)


def source_named(word: str, sources: Sequence[str]) -> str:
    """The source that a user means, spelt in any way that a description allows."""
    try:
        match Grammar(sources).parse(f"separate {word}"):
            case (Edit(task=Task.separate, sources=(source,)),):
                return source
    except UserError:
        pass
    raise UserError(f"This model has no source '{word}'. {did_you_mean(word, sources)}")


def _shares(spectra: Complex[np.ndarray, "frames parts 2 bins"]) -> np.ndarray:
    """Divides the last part among the others, by their energy in each bin."""
    energy = (np.abs(spectra[:, :-1]) ** 2).sum(axis=2, keepdims=True) + 1e-20
    return spectra[:, -1:] * (energy / energy.sum(axis=1, keepdims=True))
