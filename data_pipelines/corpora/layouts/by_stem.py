"""A folder for each stem, `SOURCE/TRACK.wav`: type 2 in ZFTurbo/Music-Source-Separation-Training."""

import collections
import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from etils import epath

from data_pipelines.corpora.layouts import SPLIT_FOLDERS, Notes, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.names import Role, is_source_name, plain, printable, role, without
from data_pipelines.corpora.tracks import RawTrack

_UNRELATED = 0.9  # With this share of names in one folder alone, the folders hold different songs.


def fits(root: Folder) -> bool:
    """Whether the folders are named like sources, and the files in them are not."""
    named = [folder for folder in root.folders if is_source_name(folder.name) and folder.has_audio()]
    if not named or 2 * len(named) < sum(folder.has_audio() for folder in root.folders):
        return False
    names = [name for folder in named for _, name, _ in _files(folder)]
    return 2 * sum(role(name) is Role.UNKNOWN for name in names) > len(names)


def read(root: Folder, notes: Notes) -> list[Song]:
    """Files of the same name are a track. There may be none, since the layout is made for random mixes."""
    clips: dict[tuple[str, str], list[Song]] = collections.defaultdict(list)
    for folder in root.folders:
        source = plain(folder.name)
        for split, name, file in _files(folder):
            clips[split, plain(name)].append(Song(name, file, [RawTrack(source, source, file)], split=split))
    notes.add("Read as a folder for each stem: files of the same name make a track.")
    for file in root.audio:
        notes.add(f"Left out {printable(file.name)}: it is in no stem's folder.")
    singles = [group[0] for group in clips.values() if len(group) == 1]
    if len(singles) < _UNRELATED * len(clips) or len({clip.raws[0].name for clip in singles}) < 2:
        return [_joined(group) for group in clips.values()]
    notes.add("The stems have few file names in common, so unrelated files are put together as tracks.")
    return [_joined(group) for group in clips.values() if len(group) > 1] + list(_in_rows(singles))


def _files(folder: Folder) -> Iterator[tuple[str, str, epath.Path]]:
    """The split and the track of each file of a stem."""
    for above, file in folder.walk():
        split = SPLIT_FOLDERS.get(above[0].lower()) if above else None
        name = without(printable(file.stem), folder.name)
        yield split or "train", " - ".join([*above[bool(split) :], name]), file


def _in_rows(clips: Sequence[Song]) -> Iterator[Song]:
    """The first file of each stem, then the second, and so on: tracks of one stem would be mostly silence."""
    columns: dict[str, dict[str, list[Song]]] = collections.defaultdict(dict)
    for clip in clips:
        if role(source := clip.raws[0].name) is not Role.MIXTURE:
            columns[clip.split].setdefault(source, []).append(clip)
    for stems in columns.values():
        for row in itertools.zip_longest(*stems.values()):
            yield dataclasses.replace(_joined([clip for clip in row if clip]), labelled=True)


def _joined(clips: Sequence[Song]) -> Song:
    return dataclasses.replace(clips[0], raws=[raw for clip in clips for raw in clip.raws])
