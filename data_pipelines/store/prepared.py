"""A prepared data set: its index, and random access to its samples. Neither needs TFDS."""

import dataclasses
import functools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float, Num

from amssjax import files
from amssjax.errors import UserError
from data_pipelines.store.chunks import CHUNK, Chunk, paste

FORMAT = 1  # Raise it whenever the same corpus would be stored differently.
NAME = "amssjax_stems"
VERSION = f"{FORMAT}.0.0"
INDEX = "index.json"
STORED_SPLITS = ("train", "valid")

_OPEN_FILES = 128


@dataclasses.dataclass(frozen=True)
class StoredTrack:
    """One shard: all the chunks of the first source, then of the next. The lists go by source."""

    name: str
    file: str
    samples: int
    channels: Sequence[int]
    activity: Sequence[str]


@dataclasses.dataclass(frozen=True)
class PreparedData:
    """`path` is local, and is what `tfds.builder_from_directory` takes."""

    path: Path
    fingerprint: str
    sample_rate: int
    sources: tuple[str, ...]
    splits: Mapping[str, Sequence[StoredTrack]]

    def seconds(self, split: str) -> float:
        return sum(track.samples for track in self.splits[split]) / self.sample_rate

    def write_index(self) -> None:
        """Marks the folder as complete, so it comes last."""
        index = {"format": FORMAT, **dataclasses.asdict(self)}
        del index["path"]
        index["sizes"] = {file.name: file.stat().st_size for file in sorted(self.path.iterdir())}
        files.write_json(self.path / INDEX, index)


def complete_index(folder: files.PathLike) -> dict[str, Any] | None:
    """The index of a folder, unless that is missing, of another format, or only partly copied."""
    path = files.as_path(folder)
    try:
        index = json.loads((path / INDEX).read_bytes())
        size = (lambda file: file.stat().length) if files.is_remote(path) else os.path.getsize
        whole = all(size(path / name) == expected for name, expected in index["sizes"].items())
        return index if whole and index["format"] == FORMAT else None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None


def open_prepared(folder: Path) -> PreparedData | None:
    if (index := complete_index(folder)) is None:
        return None
    splits = {split: [StoredTrack(**track) for track in tracks] for split, tracks in index["splits"].items()}
    return PreparedData(folder, index["fingerprint"], index["sample_rate"], tuple(index["sources"]), splits)


class StemReader:
    """Reads any stretch of any stem, from any thread. It keeps a few files open, and holds no audio."""

    def __init__(self, prepared: PreparedData, example_type: Any) -> None:
        """`example_type` is the protocol buffer class of a record, `tf.train.Example`."""
        self._path = prepared.path
        self._parse = example_type.FromString
        self._open = functools.lru_cache(_OPEN_FILES)(_open_shard)

    def read(
        self,
        track: StoredTrack,
        source: int,
        start: int,
        out: Num[np.ndarray, "samples channels"],
        gain: float = 1.0,
        swap: bool = False,
    ) -> Float[np.ndarray, " chunks"]:
        """Writes the stem from `start` on into `out`, which must be zeros: silence is not written.

        A 16-bit `out` gets the stored samples. Returns the factor of each chunk, from that of `start` on.
        """
        begin, end = max(start, 0), min(start + len(out), track.samples)
        if begin >= end:
            return np.zeros(0, np.float32)
        chunks = self.chunks(track, source, range(begin // CHUNK, (end - 1) // CHUNK + 1))
        scales = np.array([scale * gain for _, scale in chunks], np.float32)
        if scales.any():
            channels = track.channels[source]
            stored = b"".join(pcm.data if len(pcm) else bytes(2 * channels * CHUNK) for pcm, _ in chunks)
            pcm = np.frombuffer(stored, np.int16).reshape(-1, channels)
            factors = np.ones(len(scales), np.int16) if out.dtype == np.int16 else scales
            paste(pcm, factors, begin % CHUNK, swap, out[begin - start : end - start])
        return scales if start >= 0 else np.pad(scales, (-(start // CHUNK), 0))

    def chunks(self, track: StoredTrack, source: int, numbers: range | None = None) -> list[Chunk]:
        """By default, all those of the stem."""
        count = -(-track.samples // CHUNK)
        records = self._records(track, [source * count + number for number in numbers or range(count)])
        fields = (self._parse(record).features.feature for record in records)
        return [
            (np.frombuffer(each["pcm"].bytes_list.value[0], np.int16), each["scale"].float_list.value[0])
            for each in fields
        ]

    def _records(self, track: StoredTrack, indices: list[int]) -> list[bytes]:
        try:
            shard = self._open(self._path, track.file)
            # Asked for several records, the reader wakes a pool of threads that then spin.
            return [shard.read([index])[0] for index in indices]
        except (RuntimeError, IndexError) as error:
            raise UserError(
                f"The prepared file {track.file} is damaged or gone. Delete {self._path}, and run again."
            ) from error


def _open_shard(folder: Path, file: str) -> Any:
    from array_record.python.array_record_module import ArrayRecordReader

    # These options are for random access: no read-ahead, and no threads of its own.
    return ArrayRecordReader(
        os.fspath(folder / file), "readahead_buffer_size:0,max_parallelism:0", file_reader_buffer_size=1 << 12
    )
