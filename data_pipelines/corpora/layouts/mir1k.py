"""MIR-1K: `Wavfile/SINGER_SONG_CLIP.wav`, with the accompaniment on the left and the voice on the right."""

from etils import epath

from data_pipelines.corpora.layouts import Notes, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.names import printable
from data_pipelines.corpora.tracks import RawTrack

FOLDERS = ("wavfile", "undividedwavfile")  # The same songs, in clips and whole.
_TRAINING_SINGERS = {"abjones", "amy"}


def clips(folder: Folder) -> Folder | None:
    places = [folder] if folder.name.lower() in FOLDERS else map(folder.folder, FOLDERS)
    return next((place for place in places if place and place.audio), None)


def read(folder: Folder, notes: Notes, *, divide: bool) -> list[Song]:
    """With `divide`, two singers train and the others test, as in most papers."""
    notes.add(f"Read {folder.name} as MIR-1K: accompaniment on the left, and vocals on the right.")
    singers = [file.stem.split("_")[0].lower() for file in folder.audio]
    divide = divide and set(singers) > _TRAINING_SINGERS
    if divide:
        notes.add("The singers abjones and amy are for training, and the others for testing.")
    splits = ["test" if divide and singer not in _TRAINING_SINGERS else "train" for singer in singers]
    return [read_clip(file, split) for file, split in zip(folder.audio, splits, strict=True)]


def read_clip(file: epath.Path, split: str = "train") -> Song:
    raws = [RawTrack(name, name, file, channel=side) for side, name in enumerate(("accompaniment", "vocals"))]
    return Song(printable(file.stem), file, raws, labelled=True, split=split)
