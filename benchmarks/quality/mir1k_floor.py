"""Scores separators beside the floor: one fixed Wiener filter, made from the training spectra.

    python benchmarks/quality/mir1k_floor.py --corpus MIR-1K [-m MODEL ...] [--split valid] [--chunks]
        [--set K=V]

It scores whole clips or, with `--chunks`, 20 chunks of 1 s in which every source sounds. Audio is mono, at
the corpus's own rate. SI-SDR and SI-SDRi are means over the clips. SDR is `museval`'s, a median over the
frames of 1 s and then over the clips. Other benchmarks import these functions.
"""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import scipy.signal
from jaxtyping import Float

import amssjax
from amssjax.cli.options import add_settings
from amssjax.evaluation.measures import metrics
from data_pipelines.corpora.corpus import open_corpus

Mono = Float[np.ndarray, " samples"]
Clip = dict[str, Mono]  # Each source. The mixture is their sum.
System = Callable[[Mono], Mapping[str, Mono]]  # From a mixture to estimates of some of its sources.
Scores = dict[str, dict[str, float]]  # By source, and then by metric.

METRICS = ("SI-SDRi", "SI-SDR", "SDR")
N_FFT = 1024
SOUNDING = 0.5  # A source sounds in a chunk that has this share of its RMS over the clip.


def load_clips(corpus: str | Path, split: str) -> tuple[list[Clip], int]:
    """The clips of a split, and their rate, which is that of the first."""
    clips, rate = [], None
    for track in open_corpus(corpus).true_tracks(split):
        stems, rate = track.load(rate)
        clips.append({source: stem.mean(axis=1) for source, stem in stems.items()})
    if rate is None:
        raise amssjax.UserError(f"The corpus {corpus} has no {split} tracks. Choose another split.")
    return clips, rate


def mix(clip: Clip) -> Mono:
    return np.sum(list(clip.values()), axis=0)


def choose_chunks(clips: Sequence[Clip], samples: int, count: int = 20, seed: int = 0) -> list[Clip]:
    """Chunks in which every source sounds. None overlap, and no clip gives two before all have given one."""
    rng, ranked = np.random.default_rng(seed), []
    for clip in clips:
        starts = range(0, len(mix(clip)) - samples + 1, samples)
        chunks = [{source: stem[at : at + samples] for source, stem in clip.items()} for at in starts]
        least = {source: SOUNDING * stem.std() for source, stem in clip.items()}
        kept = [chunk for chunk in chunks if all(chunk[source].std() > least[source] for source in clip)]
        ranked += [(rank + rng.random(), kept[n]) for rank, n in enumerate(rng.permutation(len(kept)))]
    if len(ranked) < count:
        raise amssjax.UserError(f"Every source sounds in only {len(ranked)} chunks, and {count} are needed.")
    return [chunk for _, chunk in sorted(ranked, key=lambda pair: pair[0])[:count]]


def si_sdr(target: Mono, estimate: Mono) -> float:
    return metrics.si_sdr(target[:, None], estimate[:, None])


def si_sdr_improvement(target: Mono, estimate: Mono, mixture: Mono) -> float:
    return si_sdr(target, estimate) - si_sdr(target, mixture)


def mean_spectra(clips: Sequence[Clip]) -> dict[str, Float[np.ndarray, " bins"]]:
    """Each source's mean power in each bin, scaled so that white noise gives its variance."""
    return {s: np.hstack([np.abs(_stft(clip[s])) ** 2 for clip in clips]).mean(1, float) for s in clips[0]}


def filtered(signal: Mono, gains: Float[np.ndarray, " bins"]) -> Mono:
    """`signal` with a fixed gain in each bin of `mean_spectra`."""
    spectrogram = _stft(signal) * gains[:, None] / _UNIT_POWER
    return scipy.signal.istft(spectrogram, nperseg=N_FFT)[1][: len(signal)].astype(np.float32)


def wiener_filter(train: Sequence[Clip]) -> System:
    """The floor: each source gets its share of the training clips' power in each bin."""
    spectra = mean_spectra(train)
    total = sum(spectra.values()) + 1e-30
    return lambda mixture: {source: filtered(mixture, power / total) for source, power in spectra.items()}


def baselines(train: Sequence[Clip]) -> dict[str, System]:
    return {
        "half the mixture": lambda mixture: dict.fromkeys(train[0], mixture / 2),
        "fixed Wiener filter": wiener_filter(train),
    }


def model_system(model: str | Path, rate: int, settings: Mapping[str, object] | None = None) -> System:
    """The stems that `amssjax separate` gives, which sum to the mixture."""
    editor = amssjax.load(model, settings=settings)
    return lambda mixture: editor.separate(mixture, rate)


def score(system: System, clips: Sequence[Clip], rate: int) -> Scores:
    return score_estimates([system(mix(clip)) for clip in clips], clips, rate)


def score_estimates(estimates: Sequence[Mapping[str, Mono]], clips: Sequence[Clip], rate: int) -> Scores:
    """`METRICS` for each source that is both estimated and known."""
    scores = {}
    for source in (name for name in clips[0] if name in estimates[0]):
        rows = [(c[source], np.asarray(e[source]), mix(c)) for e, c in zip(estimates, clips, strict=True)]
        sdrs = [metrics.median_sdr([true[:, None]], [found[:, None]], rate)[0] for true, found, _ in rows]
        scores[source] = {
            "SI-SDRi": float(np.mean([si_sdr_improvement(*row) for row in rows])),
            "SI-SDR": float(np.mean([si_sdr(true, found) for true, found, _ in rows])),
            "SDR": float(np.median([sdr for sdr in sdrs if sdr is not None] or np.nan)),
        }
    return scores


def table(rows: Mapping[str, Scores]) -> str:
    """Markdown, with a row for each system."""
    sources = dict.fromkeys(source for scores in rows.values() for source in scores)
    columns = [(source, metric) for source in sources for metric in METRICS]
    lines = [["System", *(f"{source} {metric}" for source, metric in columns)], ["---"] * (len(columns) + 1)]
    for name, scores in rows.items():
        lines.append([name, *(f"{scores[s][metric]:.2f}" if s in scores else "-" for s, metric in columns)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


_UNIT_POWER = (N_FFT / 1.5) ** 0.5  # SciPy divides by the Hann window's sum, which leaves 1.5 / N of a power.


def _stft(signal: Mono) -> np.ndarray:
    padded = np.pad(signal, (0, max(N_FFT - len(signal), 0)))
    return scipy.signal.stft(padded, nperseg=N_FFT)[2] * _UNIT_POWER


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("-m", "--model", nargs="+", default=[])
    parser.add_argument("--split", choices=("valid", "test"), default="test")
    parser.add_argument("--chunks", action="store_true", help="score 20 chunks of 1 s, and not whole clips")
    add_settings(parser)
    args = parser.parse_args()

    clips, rate = load_clips(args.corpus, args.split)
    if args.chunks:
        clips = choose_chunks(clips, rate)
    systems = baselines(load_clips(args.corpus, "train")[0])
    systems |= {model: model_system(model, rate, dict(args.set)) for model in args.model}
    print(f"{len(clips)} {args.split} {'chunks' if args.chunks else 'clips'} at {rate} Hz, in dB\n")
    print(table({name: score(system, clips, rate) for name, system in systems.items()}))


if __name__ == "__main__":
    try:
        main()
    except amssjax.UserError as error:
        sys.exit(str(error))
