"""MUSDB18: `TRACK.stem.mp4`, with a stream for each source."""

from etils import epath

from data_pipelines.corpora.layouts import Song
from data_pipelines.corpora.names import printable
from data_pipelines.corpora.tracks import RawTrack

SUFFIX = ".stem.mp4"
_STREAMS = {"bass": 2, "drums": 1, "other": 3, "vocals": 4}  # Stream 0 is the mixture.


def fits(file: epath.Path) -> bool:
    return file.name.lower().endswith(SUFFIX)


def read(file: epath.Path) -> Song:
    raws = [RawTrack(name, name, file, stream) for name, stream in _STREAMS.items()]
    return Song(printable(file.name[: -len(SUFFIX)]), file, raws, labelled=True)
