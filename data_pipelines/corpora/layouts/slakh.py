"""Slakh2100: `TRACK/stems/S00.flac`, named by `TRACK/metadata.yaml`. See ethman/slakh-utils."""

import re

from amssjax.errors import UserError
from data_pipelines.corpora.layouts import Notes, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.layouts.metadata import is_true, label, malformed, mapping, read_metadata
from data_pipelines.corpora.names import plain
from data_pipelines.corpora.tracks import RawTrack

_LAST_TRAINING, _LAST_VALIDATION = 1500, 1875


def fits(track: Folder) -> bool:
    stems = track.folder("stems")
    return stems is not None and any(re.fullmatch(r"s\d\d+", plain(file.stem)) for file in stems.audio)


def read(track: Folder, notes: Notes) -> Song:
    path, stems = track.file("metadata.yaml"), track.folder("stems")
    if path is None or stems is None:
        raise UserError(f"{track.path} is laid out as Slakh2100, but has no metadata.yaml. Restore it.")
    described = mapping(read_metadata(path).get("stems"), path, "'stems'")
    raws = []
    for file in stems.audio:  # Folders in there hold the submixes that slakh-utils makes.
        name = plain(file.stem)
        if name not in described:
            raise malformed(path, f"it says nothing of {file.name}")
        stem = mapping(described[name], path, file.stem)
        kind = "drums" if is_true(stem.get("is_drum")) else stem.get("inst_class")
        kind = label(kind, path, f"the inst_class of {file.stem}")
        program = plain(str(stem.get("midi_program_name") or kind))
        source = kind if kind in ("drums", "bass") else "other"
        raws.append(RawTrack(f"{kind}/{name}", source, file, aliases=(kind, program, name, plain(file.name))))
    present = {plain(file.stem) for file in stems.audio}
    for name in described.keys() - present:
        if is_true(mapping(described[name], path, name).get("audio_rendered", True)):
            notes.add("metadata.yaml lists a stem that has no file.", track.name)
    notes.add("Read as Slakh2100: the classes Drums and Bass are sources, and the rest are 'other'.")
    return Song(track.name, track.path, raws, labelled=True, split=_split(track.name))


def _split(name: str) -> str:
    """The first release has no split folders, and goes by number."""
    number = int(match[1]) if (match := re.fullmatch(r"Track(\d{5})", name)) else 0
    return "train" if number <= _LAST_TRAINING else "valid" if number <= _LAST_VALIDATION else "test"
