"""A corpus as prepared data would hold it, but in memory. It needs no TensorFlow, TFDS or ArrayRecord."""

import dataclasses
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tqdm

from amssjax.runtime.memory import usable_cores
from data_pipelines.corpora.corpus import Corpus, Track
from data_pipelines.store.chunks import CHUNK, Chunk, activity, quantise
from data_pipelines.store.prepared import STORED_SPLITS, PreparedData, StoredTrack

_MOST_THREADS = 8  # Each holds a whole song in float32.


@dataclasses.dataclass(frozen=True)
class DecodedData(PreparedData):
    stems: dict[tuple[str, int], list[Chunk]]

    def chunks(self, track: StoredTrack, source: int) -> list[Chunk]:
        """Removes and returns the chunks, so that the corpus is never in memory twice."""
        return self.stems.pop((track.file, source))


def to_chunks(track: Track, sample_rate: int) -> tuple[dict[str, Any], Iterator[list[Chunk]]]:
    """The fields of its `StoredTrack` but the file, and the chunks of each stem."""
    stems, rate = track.load(sample_rate)
    stored = [audio[:, :1] if np.array_equal(*audio.T) else audio for audio in stems.values()]
    fields = {
        "name": track.name,
        "samples": len(stored[0]),
        "channels": [audio.shape[1] for audio in stored],
        "activity": [activity(audio, rate) for audio in stored],
    }
    return fields, ([quantise(x[start : start + CHUNK]) for start in range(0, len(x), CHUNK)] for x in stored)


def decode(corpus: Corpus, sample_rate: int, fingerprint: str) -> DecodedData:
    stems: dict[tuple[str, int], list[Chunk]] = {}

    def store(split: str, number: int, track: Track) -> StoredTrack:
        fields, chunks = to_chunks(track, sample_rate)
        stems.update({(f"{split}/{number}", source): each for source, each in enumerate(chunks)})
        return StoredTrack(file=f"{split}/{number}", **fields)

    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:
        splits = {}
        for split in STORED_SPLITS:
            count = len(tracks := corpus.tracks(split))
            stored = pool.map(store, [split] * count, range(count), tracks)
            splits[split] = list(
                tqdm.tqdm(stored, "Decoding", count, leave=False, unit="track", disable=None)
            )
    return DecodedData(Path(), fingerprint, sample_rate, corpus.sources, splits, stems)
