"""The TFDS builder: a shard for each track, and a record for each chunk of each stem."""

import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow_datasets as tfds
import tqdm
from array_record.python.array_record_module import ArrayRecordWriter
from tensorflow_datasets.core import dataset_builder, writer
from tensorflow_datasets.core.utils import gcs_utils

from data_pipelines.corpora.corpus import Corpus, Track
from data_pipelines.store import chunks
from data_pipelines.store.decoded import to_chunks
from data_pipelines.store.prepared import NAME, STORED_SPLITS, VERSION, PreparedData, StoredTrack

Examples = Iterator[tuple[int, dict[str, Any]]]


class _UncompressedWriter(writer.ExampleWriter):
    """Samples hardly compress, and inflating them would be most of the cost of a crop."""

    def write(self, path: os.PathLike[str], examples: Iterable[tuple[Any, bytes]]) -> None:
        shard = ArrayRecordWriter(os.fspath(path), "group_size:1,uncompressed,max_parallelism:1")
        try:
            for _, record in examples:
                shard.write(record)
            shard.close()
        except RuntimeError as error:  # How ArrayRecord reports a full disk.
            raise OSError(str(error)) from error


class AmssjaxStems(dataset_builder.ShardBasedBuilder):
    """Chunked stems. Unlike the generator-based builder, this kind holds only one shard in memory."""

    name = NAME
    VERSION = tfds.core.Version(VERSION)

    def __init__(self, corpus: Corpus, sample_rate: int, data_dir: Path) -> None:
        self._corpus = corpus
        self._sample_rate = sample_rate
        self.described: dict[str, list[dict[str, Any]]] = {split: [] for split in STORED_SPLITS}
        self.on_track: Callable[[], object] = lambda: None
        super().__init__(data_dir=data_dir, file_format="array_record")

    def _info(self) -> tfds.core.DatasetInfo:
        features = {
            "track": tfds.features.Text(),
            "source": tfds.features.ClassLabel(names=self._corpus.sources),
            "start": tfds.features.Scalar(np.int64, doc="The first sample's place in the track."),
            "channels": tfds.features.Scalar(np.int64, doc="1 where left and right are the same."),
            "scale": tfds.features.Scalar(np.float32, doc="The audio is pcm * scale."),
            "pcm": tfds.features.Tensor(
                shape=(None,), dtype=np.int16, encoding="bytes", doc="Interleaved; empty for silence."
            ),
        }
        return tfds.core.DatasetInfo(
            builder=self,
            description=f"Stems at {self._sample_rate} Hz, in chunks of {chunks.CHUNK} samples.",
            features=tfds.features.FeaturesDict(features),
            disable_shuffling=True,
        )

    def _log_download_bytes(self) -> None:
        """TFDS would announce a download on standard output; there is none."""

    _log_download_done = _log_download_bytes

    def _example_writer(self) -> writer.ExampleWriter:
        return _UncompressedWriter(self.info.file_format)

    def _shard_iterators_per_split(self, dl_manager: Any) -> dict[str, list[Callable[[], Examples]]]:
        return {
            split: [functools.partial(self._examples, split, track) for track in self._corpus.tracks(split)]
            for split in STORED_SPLITS
            if self._corpus.tracks(split)
        }

    def _examples(self, split: str, track: Track) -> Examples:
        fields, stems = to_chunks(track, self._sample_rate)
        self.described[split].append(fields)
        for source, (stem, channels) in enumerate(zip(stems, fields["channels"], strict=True)):
            for start, (pcm, scale) in zip(itertools.count(0, chunks.CHUNK), stem):
                place = {"track": track.name, "source": source, "start": start, "channels": channels}
                yield source * fields["samples"] + start, {**place, "scale": scale, "pcm": pcm}
        self.on_track()


def build(corpus: Corpus, sample_rate: int, fingerprint: str, scratch: Path) -> Path:
    """Builds the data set somewhere under the local folder `scratch`, and returns where."""
    gcs_utils._is_gcs_disabled = True  # Or TFDS may look for this data set in its public bucket.
    builder = AmssjaxStems(corpus, sample_rate, scratch)
    total = sum(len(corpus.tracks(split)) for split in STORED_SPLITS)
    with tqdm.tqdm(desc="Preparing", total=total, unit="track", leave=False, disable=None) as progress:
        builder.on_track = progress.update
        builder.download_and_prepare(download_config=tfds.download.DownloadConfig(try_download_gcs=False))
    splits = {
        split: [
            StoredTrack(file=file, **track)
            for file, track in zip(builder.info.splits[split].filenames, tracks, strict=True)
        ]
        if tracks
        else []
        for split, tracks in builder.described.items()
    }
    folder = Path(builder.data_dir)
    PreparedData(folder, fingerprint, sample_rate, corpus.sources, splits).write_index()
    return folder
