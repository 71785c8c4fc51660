"""DSD100: `Sources/{Dev,Test}/TRACK/SOURCE.wav`, and `Mixtures` in the same form. See faroit/dsdtools."""

import dataclasses

from data_pipelines.corpora.layouts import SPLIT_FOLDERS, Song
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.tracks import RawTrack


def sources(root: Folder) -> Folder | None:
    folder = root.folder("sources")
    if folder is None or folder.audio:
        return None
    return folder if root.folder("mixtures") or any(map(folder.folder, ("dev", *SPLIT_FOLDERS))) else None


def counterpart(track: Folder, here: str, there: str) -> Folder | None:
    """The folder of the same track under `there`, if this one is under `here`."""
    for top, names in ((track.parent, [track.name]), (track.parent.parent, [track.parent.name, track.name])):
        if top.name.lower() == here:
            found = top.parent.folder(there)
            for name in names:
                found = found and found.folder(name)
            return found
    return None


def with_mixture(song: Song, track: Folder) -> Song:
    folder = counterpart(track, "sources", "mixtures")
    mixtures = [RawTrack("mixture", "mixture", file) for file in folder.audio] if folder else []
    return dataclasses.replace(song, raws=[*song.raws, *mixtures])
