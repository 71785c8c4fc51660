"""Scores voice detectors beside RMS thresholds, which are tuned on the validation tracks.

    python benchmarks/quality/voice.py --corpus MIR-1K --labels LABELS --separator mir1k.safetensors
        -m DETECTOR...

Each track is separated once. A detector that learnt from mixtures hears the mixture.
"""

import argparse
import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from amssjax.dsp.streams import blocks_of
from amssjax.editing.activity import THRESHOLD, Curves, measure_levels
from amssjax.editing.editor import Editor
from amssjax.editing.listener import DetectorListener
from amssjax.evaluation.measures.detection import LEVELS, best_threshold, frame_scores
from amssjax.weights.loading import open_model
from amssjax.workflows.editing.recordings import open_editor
from data_pipelines.corpora.corpus import Track, open_corpus
from data_pipelines.corpora.labels import Flags, LabelFolder, frame_levels, frames_within, read_labels

SPLITS = ("valid", "test")


@dataclasses.dataclass
class Clip:
    signals: dict[str, np.ndarray]  # Mono.
    rate: int
    truth: Flags


Method = Callable[[Clip], Callable[[float], Flags]]  # Measures a clip, for any threshold.


def read_clip(track: Track, labels: LabelFolder, separator: Editor) -> Clip:
    stems, rate = track.load()
    mixture = np.sum(list(stems.values()), axis=0)
    separated = separator.separate(mixture, rate, "vocals")["vocals"]
    signals = {"mixture": mixture, "separated": separated, "true": stems["vocals"]}
    truth = read_labels(labels.find(track.name) or track.name, "vocals").flags(len(mixture) / rate)
    return Clip({name: signal.mean(axis=1) for name, signal in signals.items()}, rate, truth)


def flags(curves: Curves, threshold: float) -> Flags:
    return frames_within([(found.start, found.end) for found in curves.intervals(threshold)], curves.seconds)


def short_frames(signal: str, clip: Clip) -> Callable[[float], Flags]:
    return functools.partial(np.greater, frame_levels(clip.signals[signal], clip.rate))


def activity(clip: Clip) -> Callable[[float], Flags]:
    blocks = blocks_of(clip.signals["separated"][:, None, None])
    return functools.partial(flags, measure_levels(blocks, clip.rate, ["vocals"]))


def detector(listener: DetectorListener, signal: str, clip: Clip) -> Callable[[float], Flags]:
    return functools.partial(flags, listener.measure(blocks_of(clip.signals[signal][:, None]), clip.rate))


def row(name: str, method: Method, clips: dict[str, list[Clip]], thresholds: Sequence[float]) -> str:
    measured = {split: list(map(method, clips[split])) for split in SPLITS}
    truth = {split: np.concatenate([clip.truth for clip in clips[split]]) for split in SPLITS}

    def find(split: str, threshold: float) -> Flags:
        return np.concatenate([each(threshold) for each in measured[split]])

    best = best_threshold(functools.partial(find, "valid"), truth["valid"], thresholds)
    cells = ["{accuracy:.3f} / {f1:.3f}".format(**frame_scores(find(s, best), truth[s])) for s in SPLITS]
    return f"| {name} | {best:g} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--corpus", "--labels", "--separator"):
        parser.add_argument(flag, required=True)
    parser.add_argument("-m", "--model", nargs="+", default=[])
    args = parser.parse_args()
    corpus, folder, separator = (
        open_corpus(args.corpus),
        LabelFolder(args.labels),
        open_editor(args.separator),
    )

    clips = {split: [read_clip(t, folder, separator) for t in corpus.tracks(split)] for split in SPLITS}
    rows: list[tuple[str, Method, Sequence[float]]] = [
        ("Always voice", functools.partial(short_frames, "mixture"), [-1.0]),
        *(
            (f"RMS, {s}", functools.partial(short_frames, s), LEVELS)
            for s in ("mixture", "separated", "true")
        ),
        ("activity", activity, [THRESHOLD]),
        ("activity, tuned", activity, LEVELS),
    ]
    for path in args.model:
        listener = DetectorListener(model := open_model(path), None)
        signal = "separated" if model.config.data.separator else "mixture"
        rows.append(
            (f"{path}, {signal}", functools.partial(detector, listener, signal), [listener.threshold])
        )
    print("| Method | Threshold | Validation: accuracy / F1 | Test |\n| --- | --- | --- | --- |")
    for name, method, thresholds in rows:
        print(row(name, method, clips, thresholds), flush=True)


if __name__ == "__main__":
    main()
