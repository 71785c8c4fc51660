"""MedleyDB: `TRACK/TRACK_STEMS/TRACK_STEM_01.wav`, named by `TRACK_METADATA.yaml`. See marl/medleydb."""

import re

from etils import epath

from amssjax.errors import UserError
from data_pipelines.corpora.layouts import Notes, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.layouts.metadata import is_true, label, malformed, mapping, read_metadata
from data_pipelines.corpora.names import plain
from data_pipelines.corpora.tracks import RawTrack

_SOURCES = {
    "vocals": r"(fe)?male (singer|speaker|rapper|screamer)|vocalists|beatboxing",
    "bass": r"(electric|double) bass",
    "drums": r"drum (set|machine)|(snare|kick|bass) drum|toms|timpani|bongo|conga|darbuka|doumbek|tabla|gu"
    r"|auxiliary percussion|tambourine|high hat|cymbal|gong|triangle|sleigh bells|cowbell|cabasa|guiro"
    r"|castanet|claps|rattle|shaker|maracas",
}
_WHOLE_ENSEMBLE = "main system"


def fits(track: Folder) -> bool:
    return _stems(track) is not None


def read(track: Folder, notes: Notes) -> Song:
    stems = _stems(track)
    assert stems is not None
    path = _metadata(track, f"{stems.name[: -len('_STEMS')]}_METADATA.yaml")
    described = read_metadata(path)
    files = {plain(file.stem): file for file in stems.audio}
    raws = []
    for key, entry in mapping(described.get("stems"), path, "'stems'").items():
        stem = mapping(entry, path, key)
        name = label(stem.get("filename"), path, f"the filename of {key}").rsplit(".", 1)[0]
        if name not in files:
            raise UserError(f"{path} lists {stem['filename']}, which is not in {stems.path}. Restore it.")
        listed = stem.get("instrument")
        listed = listed if isinstance(listed, list) and listed else [listed]
        kinds = [label(kind, path, f"the instrument of {key}") for kind in listed]
        sources = [_source(kind, str(stem.get("component"))) for kind in kinds]
        if len(set(sources)) > 1:
            notes.add("a stem has instruments of several sources, and goes with the first.", track.name)
        raws.append(RawTrack(f"{kinds[0]}/{key}", sources[0], files.pop(name), aliases=(*kinds, key, name)))
    if files:
        raise malformed(path, f"it says nothing of {next(iter(files.values())).name}")
    close = [raw for raw in raws if raw.aliases[0] != _WHOLE_ENSEMBLE] or raws
    if len(close) < len(raws):
        notes.add("left out the Main System stem, which records the whole ensemble.", track.name)
    if is_true(described.get("has_bleed")):
        notes.add("the metadata says that stems bleed into each other.", track.name)
    notes.add("Read as MedleyDB: instruments are grouped as vocals, drums, bass and other.")
    return Song(track.name, track.path, close, labelled=True)


def _stems(track: Folder) -> Folder | None:
    named = (folder for folder in track.folders if folder.name.lower().endswith("_stems"))
    return next((f for f in named if any(re.search(r"_stem_\d+$", plain(a.stem)) for a in f.audio)), None)


def _metadata(track: Folder, name: str) -> epath.Path:
    """The download has it in the track's folder. MedleyDB's own loader keeps it in `Metadata`."""
    path, above = track.file(name), track
    for _ in range(2):
        above = above.parent
        if path is None and (folder := above.folder("metadata")):
            path = folder.file(name)
    if path is None:
        raise UserError(
            f"{track.path} is laid out as MedleyDB, but has no {name}. "
            "Copy the folder medleydb/data/Metadata of github.com/marl/medleydb into the corpus."
        )
    return path


def _source(instrument: str, component: str) -> str:
    if instrument == "synthesizer" and component.strip().lower() == "bass":
        return "bass"
    return next(
        (source for source, pattern in _SOURCES.items() if re.fullmatch(pattern, instrument)), "other"
    )
