"""A corpus as a detector's inputs and labels. Each song is separated once, while its data is prepared.

Its stems become `heard`, `labels` and `rest`. The labels are a signal of 1 where the source sounds and -1
where it does not, so they follow every crop and change of speed, and no gain changes their sign.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from amssjax.audio import resample
from amssjax.audio.channels import Audio
from amssjax.errors import UserError
from data_pipelines.blend import Blend
from data_pipelines.corpora.checksums import Checksums, hash_value
from data_pipelines.corpora.labels import HOP_SECONDS, SUFFIXES, LabelFolder, Labels, read_labels, stem_labels
from data_pipelines.corpora.tracks import Track
from data_pipelines.store.prepared import STORED_SPLITS

if TYPE_CHECKING:
    from amssjax.editing.editor import Editor

STEMS = ("heard", "labels", "rest")

_FORMAT = 1  # Raise it whenever the same song would give another input or other labels.


@dataclasses.dataclass(frozen=True)
class HeardSong:
    """Without a separator, the input is the mixture. Without labels, the true stem of `source` gives them."""

    track: Track
    source: str
    separator: "Editor | None"
    labels: Labels | None

    def read(self, sample_rate: int) -> Iterator[tuple[str, Audio, int]]:
        stems, rate = self.track.load()
        heard = mixture = np.sum(list(stems.values()), axis=0)
        if self.separator:
            heard, _ = self.separator.separate(mixture, rate, self.source).values()
        if self.labels:
            flags = self.labels.flags(len(mixture) / rate)
        else:
            flags = stem_labels(stems[self.source].mean(axis=1), rate)
        heard, rest = (resample(x.mean(axis=1), rate, sample_rate) for x in (heard, mixture - heard))
        nearest = np.rint(np.arange(len(heard)) / (HOP_SECONDS * sample_rate)).astype(int) - 1
        signs = np.where(flags, 1, -1).take(nearest, mode="clip") if len(flags) else np.zeros(len(heard))
        for name, signal in zip(STEMS, (heard, signs, rest), strict=True):
            yield name, signal.astype(np.float32)[:, None], sample_rate

    def content(self, checksums: Checksums) -> str:
        separator = self.separator and self.separator.model.fingerprint
        labels = self.labels and (self.labels.stretches, self.labels.frames)
        return hash_value([_FORMAT, self.track.content(checksums), self.source, separator, labels])


def as_heard(music: Blend, source: str, separator: "Editor | None", labels: str) -> Blend:
    """`labels` is a folder with a file for each track, or empty."""
    folder = LabelFolder(labels) if labels else None

    def labels_of(track: Track) -> Labels | None:
        if folder is None:
            return None
        if (file := folder.find(track.name)) is None:
            raise UserError(
                f"{labels} has no labels for the track {track.name}. Add {track.name} with one of "
                f"{', '.join(SUFFIXES)}, or leave out data.labels to label by the true stem."
            )
        return read_labels(file, source, track.sources)

    def heard(tracks: Sequence[Track]) -> list[Track]:
        songs = (
            HeardSong(dataclasses.replace(t, part="whole"), source, separator, labels_of(t)) for t in tracks
        )
        return [Track(t.name, song, STEMS, t.part) for t, song in zip(tracks, songs, strict=True)]  # type: ignore[arg-type]

    corpora = {}
    for name, corpus in music.corpora.items():
        if folder is None and source not in corpus.sources:
            raise UserError(f"{name} has no stem '{source}' to label by. Leave it out, or give data.labels.")
        splits = {split: heard(corpus.tracks(split)) for split in STORED_SPLITS}
        corpora[name] = dataclasses.replace(corpus, sources=STEMS, splits=splits)
    return dataclasses.replace(
        music, corpora=corpora, gives={name: {s: s for s in STEMS} for name in corpora}
    )
