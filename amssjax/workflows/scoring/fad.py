"""Scores generated music against a corpus's real mixtures, beside trivial baselines."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from tqdm import tqdm

from amssjax import audio
from amssjax.errors import UserError
from amssjax.evaluation.measures import fad
from amssjax.files import PathLike
from amssjax.workflows.editing import folders
from amssjax.workflows.editing.generate import check_known, open_generation, stems_named
from data_pipelines.corpora.corpus import Corpus, open_corpus

Clips = Float[np.ndarray, "clip samples source"]

_MOST_SAMPLES = 1 << 27  # Of each source.


@dataclasses.dataclass(frozen=True)
class Sample:
    """Which real clips to take."""

    corpus: PathLike
    split: str = "test"
    clips: int = 200
    seconds: float = 4.0
    groups: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.clips < 2:
            raise UserError(f"--clips is {self.clips}, but must be 2 or more.")
        if not fad.SHORTEST_SECONDS <= self.seconds < math.inf:
            raise UserError(f"--seconds is {self.seconds:g}, but must be {fad.SHORTEST_SECONDS} or more.")

    def draw(self, corpus: Corpus, sources: Sequence[str], rate: int) -> tuple[Clips, Clips]:
        """Two sets of mono clips, of which none overlap. A source that the corpus lacks is silent."""
        samples, rng = math.ceil(self.seconds * rate), np.random.default_rng(0)
        if samples * self.clips > _MOST_SAMPLES:
            raise UserError("Those clips would not fit in memory. Lower --clips or --seconds.")
        kept: list[tuple[float, np.ndarray]] = []
        for track in corpus.true_tracks(self.split):
            mono = {name: stem.mean(1) for name, stem in track.load(rate)[0].items()}
            silence = np.zeros_like(next(iter(mono.values())))
            stems = np.stack([mono.get(name, silence) for name in sources], 1)
            kept += [(rng.random(), clip.copy()) for clip in _cut(stems, samples)]
            kept = sorted(kept, key=lambda pair: pair[0])[: 2 * self.clips]
        if len(kept) < 2 * self.clips:
            raise UserError(
                f"The {self.split} tracks of {self.corpus} hold {len(kept)} clips of {self.seconds:g} s, and "
                f"twice --clips={self.clips} are needed. Lower --clips or --seconds, or change --split."
            )
        clips = np.stack([clip for _, clip in kept])
        return clips[: self.clips], clips[self.clips :]


def score_model(
    model: PathLike,
    sample: Sample,
    *,
    stems: Sequence[str] = (),
    embedding: str = "log_mel",
    precision: str | None = None,
    settings: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """FAD of whole pieces or, if only `stems` are generated, sub-FAD of their sums with the real others."""
    embedder, generation = fad.embedding_named(embedding), open_generation(model, precision, settings)
    corpus, sources, rate = (
        open_corpus(sample.corpus, sample.groups),
        generation.sources,
        generation.sample_rate,
    )
    check_known(corpus.sources, sources, f"The corpus {sample.corpus}")
    wanted = stems_named(stems, sources) or sources
    real, others = sample.draw(corpus, sources, rate)
    given = (real * [source not in wanted for source in sources]).sum(-1, np.float32)
    new = [
        np.concatenate(list(generation.compose(iter([clip]), rate, wanted, take))).sum(-1)
        for take, clip in enumerate(
            tqdm(real, desc="Generating", unit="clip", leave=False, delay=3, mininterval=1)
        )
    ]
    if not np.isfinite(new).all():
        raise UserError("The generated audio is not finite. Use another model, or other settings.")
    systems = {"generated": given + new, "white noise": given + _noise_like(real.sum(-1) - given)}
    if is_partial := len(wanted) < len(sources):
        systems["the given stems alone"] = given
    systems["other real clips"] = others.sum(-1)
    report = _report(embedder, real.sum(-1), systems, rate)
    return {"metric": "sub-FAD" if is_partial else "FAD", "embedding": embedding, "stems": wanted, **report}


def score_audio(path: PathLike, sample: Sample, *, embedding: str = "log_mel") -> dict[str, Any]:
    """FAD of the first clips of a file, or of the files of a folder."""
    embedder, corpus = fad.embedding_named(embedding), open_corpus(sample.corpus, sample.groups)
    real, others = (clips.sum(-1) for clips in sample.draw(corpus, corpus.sources, fad.RATE))
    clips: list[np.ndarray] = []
    for found in folders.gather([path], None)[0]:
        if len(clips) < len(real):
            signal, rate = audio.read_audio(found.path)
            clips += _cut(audio.resample(signal.mean(1), rate, fad.RATE), real.shape[1])
    if len(clips) < len(real):  # The distance depends on the number of clips.
        raise UserError(
            f"{path} holds {len(clips)} clips of {sample.seconds:g} s, and --clips={sample.clips} are "
            "needed. Lower --clips or --seconds."
        )
    systems = {
        "audio": np.stack(clips[: len(real)]),
        "white noise": _noise_like(real),
        "other real clips": others,
    }
    return {"metric": "FAD", "embedding": embedding, **_report(embedder, real, systems, fad.RATE)}


def _report(
    embedding: fad.Embedding, real: np.ndarray, systems: Mapping[str, np.ndarray], rate: int
) -> dict[str, Any]:
    reference = fad.embed(embedding, real, rate)
    scores = {
        name: fad.frechet_distance(reference, fad.embed(embedding, x, rate)) for name, x in systems.items()
    }
    return {"vectors": len(reference), "features": reference.shape[1], "scores": scores}


def _cut(signal: np.ndarray, samples: int) -> Iterator[np.ndarray]:
    return (signal[start : start + samples] for start in range(0, len(signal) - samples + 1, samples))


def _noise_like(clips: Float[np.ndarray, "clip samples"]) -> np.ndarray:
    """With the level of each clip."""
    return np.random.default_rng(0).standard_normal(clips.shape, np.float32) * clips.std(1, keepdims=True)
