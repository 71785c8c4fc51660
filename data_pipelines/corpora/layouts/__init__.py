"""A reader for each layout. They list folders and read metadata, and decode no audio."""

import dataclasses
from collections.abc import Sequence

from etils import epath

from data_pipelines.corpora.tracks import RawTrack

SPLITS = ("train", "valid", "test")
SPLIT_FOLDERS = {"train": "train", "valid": "valid", "validation": "valid", "val": "valid", "test": "test"}
EXPECTED = "Lay it out as DIR/train/TRACK/SOURCE.wav, or DIR/train/TRACK.stem.mp4."


@dataclasses.dataclass(frozen=True)
class Song:
    """A track as its layout gives it, before mixtures are taken out and `--sources` is applied.

    It is `labelled` if the layout says what each file is. `split` applies where no folder gives one.
    """

    name: str
    path: epath.Path
    raws: Sequence[RawTrack]
    labelled: bool = False
    split: str = "train"


class Notes:
    """Collects notes for the user. A note that applies to several tracks is listed once."""

    def __init__(self) -> None:
        self._tracks: dict[str, list[str]] = {}

    def add(self, note: str, track: str | None = None) -> None:
        """With a `track`, the note says which tracks it is about."""
        self._tracks.setdefault(note, []).extend([] if track is None else [track])

    def lines(self) -> list[str]:
        return [_about(tracks) + note for note, tracks in self._tracks.items()]


def _about(tracks: list[str]) -> str:
    if len(set(tracks)) > 1:
        return f"In {len(set(tracks))} tracks, such as {tracks[0]}: "
    return f"In {tracks[0]}: " if tracks else ""
