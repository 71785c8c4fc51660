"""MoisesDB: `TRACK/STEM/ID.wav`, listed in `TRACK/data.json`. See moises-ai/moises-db."""

from amssjax.errors import UserError
from data_pipelines.corpora.layouts import Notes, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.layouts.metadata import is_true, label, mappings, read_metadata
from data_pipelines.corpora.names import Role, plain, role
from data_pipelines.corpora.tracks import RawTrack


def fits(track: Folder) -> bool:
    if track.file("data.json") is None or any(role(file.stem) is not Role.MIXTURE for file in track.audio):
        return False
    return any(folder.audio for folder in track.folders)


def read(track: Folder, notes: Notes) -> Song:
    path = track.file("data.json")
    assert path is not None
    # Without extensions, so that a copy in another format is read too.
    found = [
        ((plain(folder.name), plain(file.stem)), file) for folder in track.folders for file in folder.audio
    ]
    files = dict(found)
    raws = {}
    for stem in mappings(read_metadata(path).get("stems"), path, "'stems'"):
        group = label(stem.get("stemname"), path, "a stemName")
        for entry in mappings(stem.get("tracks"), path, f"'tracks' of {group}"):
            name, kind = (label(entry.get(key), path, f"the {key} of a track") for key in ("id", "tracktype"))
            if (group, name) not in files:
                raise UserError(f"{path} lists {group}/{name}, which is not there. Unpack the track again.")
            source = group if group in ("vocals", "drums", "bass") else "other"
            aliases = (group, group.replace("_", " "), kind, name, f"{group}/{name}")
            raws[group, name] = RawTrack(
                f"{group}/{kind}/{name}", source, files[group, name], aliases=aliases
            )
            if is_true(entry.get("has_bleed")):
                notes.add("the metadata says that stems bleed into each other.", track.name)
    if len(found) > len(raws):
        notes.add("left out audio that data.json does not list.", track.name)
    notes.add("Read as MoisesDB: all but vocals, drums and bass is 'other', as in its own four stems.")
    return Song(track.name, track.path, list(raws.values()), labelled=True)
