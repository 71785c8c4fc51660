"""Tells the tracks that `separate` wrote from true ones, by the records that it leaves beside its stems.

Unlike in `provenance.find`, a listed file stays an estimate when it is tagged, converted or otherwise
changed, so that no model is ever scored against one.
"""

import os
from collections.abc import Iterable, Sequence

from etils import epath

from amssjax import files
from amssjax.audio.metadata import provenance
from amssjax.errors import UserError
from data_pipelines.corpora.checksums import Checksums, hash_value
from data_pipelines.corpora.layouts import Song
from data_pipelines.corpora.layouts.folder import Folder


def find_estimates(songs: Sequence[Song], recorded: Iterable[Folder], root: epath.Path) -> list[bool]:
    """Whether each song has an estimated file. `recorded` are the folders of `root` that hold a record."""
    paths = [{files.resolved(raw.path) for raw in song.raws} for song in songs]
    folders = {files.resolved(folder.path) for folder in recorded}
    for song, real in zip(songs, paths, strict=True):  # A link's record lies beside its target.
        elsewhere = {path.parent for path in real - {raw.path for raw in song.raws}}
        folders |= {folder for folder in elsewhere if (folder / provenance.NAME).exists()}
    listed, moved = _listed(folders)
    found = [not listed.isdisjoint(real) for real in paths]
    if not moved:
        return found
    checksums = Checksums(
        files.as_path(files.cache_folder() / "estimates" / f"{hash_value(str(root))[:16]}.json")
    )
    found = [
        known or any(checksums(p) in moved for p in real) for known, real in zip(found, paths, strict=True)
    ]
    checksums.save()
    return found


def _listed(folders: Iterable[epath.Path]) -> tuple[set[epath.Path], set[str]]:
    """The files that the records name, in any format, and the checksums of those that are gone."""
    listed, moved = set(), set()
    for folder in folders:
        if not (record := provenance.read(folder)):
            raise UserError(
                f"Cannot read {folder / provenance.NAME}, which says what stems there are estimates. "
                "Separate that song again, or delete the file if the stems are true."
            )
        present = {file.name: file for file in Folder(folder).files}
        for name, estimate in record.items():
            if name in present:
                listed.add(present[name])
            else:
                listed.update(file for file in present.values() if file.stem == os.path.splitext(name)[0])
                moved.add(estimate.sha256)
    return listed, moved
