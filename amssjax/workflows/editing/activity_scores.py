"""Scores `activity` against label files."""

import dataclasses
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from etils import epath
from tqdm import tqdm

from amssjax import files
from amssjax.audio import pipes
from amssjax.dsp.streams import blocks_of
from amssjax.editing.activity import Curves
from amssjax.editing.listener import LevelListener, Listener
from amssjax.errors import UserError
from amssjax.evaluation.measures.detection import LEVELS, PROBABILITIES, best_threshold, frame_scores
from amssjax.workflows.editing import folders
from amssjax.workflows.editing.activity import measure_file
from amssjax.workflows.editing.recordings import FileOptions
from data_pipelines.corpora.labels import SUFFIXES, Flags, LabelFolder, frames_within, read_labels

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Pair:
    """A label file, and its recording: one file, or the stems of a track's folder."""

    labels: epath.Path
    audio: list[epath.Path]

    @property
    def files(self) -> list[epath.Path]:
        return [self.labels, *self.audio]


def pair_up(source: files.PathLike, labels: files.PathLike) -> list[Pair]:
    """The recordings at `source` that have labels under their own name, or else under their folder's."""
    if pipes.is_standard(source):
        raise UserError("--labels finds a recording's labels by its name. Give a file or a folder, not -.")
    if not files.as_path(source).exists():
        raise UserError(f"There is no file or folder {source}. Check the path.")
    folder, unlabelled = LabelFolder(labels), []
    pairs: dict[epath.Path, Pair] = {}
    for found in folders.gather([source], None)[0]:
        path = files.as_path(found.path)
        if not (file := folder.find(found.track) or folder.find(path.parent.name)):
            unlabelled.append(path)
            continue
        pair = pairs.setdefault(file, Pair(file, []))
        pair.audio.append(path)
        if len(pair.audio) > 1 and any(
            p.parent != path.parent or p.parent.name != file.stem for p in pair.audio
        ):
            raise UserError(f"{file} fits both {pair.audio[0]} and {path}. Give a folder with only one.")
    if not pairs:
        raise UserError(
            f"{labels} has no labels for {source}. Name each file after its recording, as in "
            f"{unlabelled[0].stem}{SUFFIXES[0]}, or with {' or '.join(SUFFIXES[1:])}."
        )
    if unlabelled:
        _log.warning(
            "%d file(s) have no labels, and are not scored, such as %s.", len(unlabelled), unlabelled[0]
        )
    return list(pairs.values())


def score(
    listener: Listener, pairs: Sequence[Pair], options: FileOptions, min_gap: float = 0.0
) -> dict[str, Any]:
    """Scores over all frames, with those of an always-on baseline and of the best threshold."""
    labels = [read_labels(pair.labels, listener.names[0], listener.sources) for pair in pairs]
    curves, truths = [], []
    for pair, own in zip(
        tqdm(pairs, "Scoring", unit="recording", disable=None, leave=False), labels, strict=True
    ):
        curves.append(_measure(listener, pair.audio, options))
        truths.append(own.flags(curves[-1].seconds))
    if not len(truth := np.concatenate(truths)):
        raise UserError("The recordings are shorter than a frame of 40 ms. Give longer ones.")

    def find(threshold: float) -> Flags:
        stretches = ([(i.start, i.end) for i in each.intervals(threshold, min_gap)] for each in curves)
        return np.concatenate(
            [frames_within(own, c.seconds) for own, c in zip(stretches, curves, strict=True)]
        )

    def scores(found: Flags, prefix: str = "") -> dict[str, float]:
        return {prefix + name: round(value, 4) for name, value in frame_scores(found, truth).items()}

    kind, choices = (
        ("threshold", LEVELS) if isinstance(listener, LevelListener) else ("cutoff", PROBABILITIES)
    )
    best = best_threshold(find, truth, (listener.threshold, *choices))
    return {
        **scores(find(listener.threshold)),
        kind: listener.threshold,
        "source": listener.names[0],
        "recordings": len(pairs),
        "frames": len(truth),
        **scores(np.ones_like(truth), "always_"),
        f"best_{kind}": best,
        **scores(find(best), "best_"),
    }


def _measure(listener: Listener, audio: Sequence[epath.Path], options: FileOptions) -> Curves:
    from data_pipelines.corpora.corpus import open_track
    from data_pipelines.corpora.layouts import mir1k

    is_clip = audio[0].parent.name.lower() in mir1k.FOLDERS  # Its two channels are its stems.
    if len(audio) == 1 and not is_clip:
        return measure_file(listener, audio[0], options)
    stems, rate = open_track(audio[0] if is_clip else audio[0].parent).load()
    return listener.measure(blocks_of(np.sum(list(stems.values()), axis=0)), rate)
