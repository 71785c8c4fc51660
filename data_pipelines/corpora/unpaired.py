"""Fixed mixtures to score a model on, from two corpora that were not recorded together."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from amssjax import files
from amssjax.audio.channels import Audio
from amssjax.errors import UserError
from data_pipelines.corpora.checksums import hash_value
from data_pipelines.corpora.corpus import Corpus, Track, open_corpora
from data_pipelines.corpora.grouping import in_order


@dataclasses.dataclass(frozen=True)
class Pairing:
    """A recording over an excerpt of another, whose offset is the fraction `start` of the extra length."""

    front: Track
    back: Track
    start: float
    gains: Mapping[str, float]

    @property
    def name(self) -> str:
        return self.front.name

    @property
    def fingerprint(self) -> str:
        return hash_value([self.front.fingerprint, self.back.fingerprint, self.start, dict(self.gains)])

    def load(self) -> tuple[dict[str, Audio], int]:
        """The front is padded to whole seconds, which SDR counts. A background that is too short repeats."""
        behind, rate = self.back.load()
        ahead, _ = self.front.load(rate)
        samples = rate * math.ceil(max(map(len, ahead.values())) / rate)
        stems = {source: np.pad(stem, ((0, samples - len(stem)), (0, 0))) for source, stem in ahead.items()}
        for source, stem in behind.items():
            start = int(self.start * max(len(stem) - samples, 0))
            stems[source] = np.resize(stem[start:], (samples, 2))
        return {source: stems[source] * np.float32(gain) for source, gain in self.gains.items()}, rate


@dataclasses.dataclass(frozen=True)
class Unpaired:
    front: Corpus
    back: Corpus

    @classmethod
    def open(cls, front: files.PathLike, back: files.PathLike, groups: Sequence[str] = ()) -> "Unpaired":
        both = cls(*open_corpora([front, back], groups))
        if shared := in_order(set(both.front.sources) & set(both.back.sources)):
            raise UserError(f"{front} and {back} both have {', '.join(shared)}. Give a --background without.")
        return both

    @property
    def name(self) -> str:
        return f"{self.front.name} over {self.back.name}"

    @property
    def kind(self) -> str:
        return "builtin" if "builtin" in (self.front.kind, self.back.kind) else "folders"

    @property
    def sources(self) -> tuple[str, ...]:
        return in_order([*self.front.sources, *self.back.sources])

    @property
    def notes(self) -> list[str]:
        return [f"{corpus.name}: {note}" for corpus in (self.front, self.back) for note in corpus.notes]

    def pairings(self, split: str, gains: Sequence[float]) -> list[Pairing]:
        """One for each track of the front. The backgrounds take turns. `gains` has one for each source."""
        for corpus in (self.front, self.back):
            if not corpus.true_tracks(split):
                raise UserError(
                    f"{corpus.root} has no true tracks in its {split} split. Choose another with --split."
                )
        fronts, backs = self.front.true_tracks(split), self.back.true_tracks(split)
        levels, rng = dict(zip(self.sources, gains, strict=True)), np.random.default_rng(0)
        return [Pairing(front, backs[n % len(backs)], rng.random(), levels) for n, front in enumerate(fronts)]
