"""A folder that is listed once, however many readers look at it."""

import functools
import os
from collections.abc import Iterator

from etils import epath

from amssjax import files
from amssjax.audio import is_audio
from amssjax.audio.metadata import provenance
from amssjax.errors import UserError
from data_pipelines.corpora.names import printable

# Other unknown files are opened to see whether they are audio, which in a bucket means a download.
_NOT_AUDIO = {
    *(".txt", ".md", ".pdf", ".rtf", ".html", ".json", ".yaml", ".yml", ".xml", ".csv", ".ini", ".log"),
    *(".jpg", ".jpeg", ".png", ".zip", ".gz", ".tar", ".npy", ".pkl", ".mid", ".midi", ".lab", ".pv"),
    *(".vocal", ".unv", ".asd", ".reapeaks", ".rpp", ".als", ".db"),
}


class Folder:
    """Hidden files and `__MACOSX` are left out. Names are looked up in any letter case."""

    def __init__(self, path: epath.Path, parent: "Folder | None" = None) -> None:
        self.path = path
        self.name = printable(path.name)
        self._parent = parent
        # The folders of this tree that have been listed, and hold a record of `separate`.
        self.recorded: set[Folder] = parent.recorded if parent else set()

    @property
    def parent(self) -> "Folder":
        self._parent = self._parent or Folder(self.path.parent)
        return self._parent

    @property
    def folders(self) -> list["Folder"]:
        return self._listing[0]

    @property
    def files(self) -> list[epath.Path]:
        return self._listing[1]

    @functools.cached_property
    def audio(self) -> list[epath.Path]:
        return [file for file in self.files if file.suffix.lower() not in _NOT_AUDIO and is_audio(file)]

    def folder(self, name: str) -> "Folder | None":
        return self._folders_by_name.get(name.lower())

    def file(self, name: str) -> epath.Path | None:
        return self._files_by_name.get(name.lower())

    def walk(self) -> Iterator[tuple[tuple[str, ...], epath.Path]]:
        """All the audio below, each file with the names of the folders that lead to it."""
        yield from (((), file) for file in self.audio)
        for folder in self.folders:
            yield from (((folder.name, *names), file) for names, file in folder.walk())

    def has_record(self) -> bool:
        return bool(self.files) and self in self.recorded

    def has_audio(self) -> bool:
        return any(self.walk())

    @functools.cached_property
    def _folders_by_name(self) -> dict[str, "Folder"]:
        return {folder.name.lower(): folder for folder in self.folders}

    @functools.cached_property
    def _files_by_name(self) -> dict[str, epath.Path]:
        return {printable(file.name).lower(): file for file in self.files}

    @functools.cached_property
    def _listing(self) -> tuple[list["Folder"], list[epath.Path]]:
        folders, others = [], []
        try:
            for entry in sorted(self.path.iterdir()):
                if entry.name == provenance.NAME:
                    self.recorded.add(self)
                # A bucket may list the placeholder of a folder as its own child.
                if entry == self.path or entry.name.startswith(".") or entry.name == "__MACOSX":
                    continue
                if not files.is_remote(entry) and os.path.islink(entry):
                    self._check_link(entry)
                if entry.is_dir():
                    folders.append(Folder(entry, self))
                else:
                    others.append(entry)
        except OSError as error:
            raise UserError(f"Cannot list {self.path}: {error.strerror or error}. Check the path.") from error
        return folders, others

    def _check_link(self, link: epath.Path) -> None:
        if link.suffix.lower() not in _NOT_AUDIO:
            check_link(link)
        target = os.path.realpath(link)
        if any(os.path.realpath(above) == target for above in link.parents):
            raise UserError(f"{link} is a link to {target}, a folder that it lies in. Remove the link.")


def check_link(path: epath.Path) -> None:
    if not files.is_remote(path) and os.path.islink(path) and not os.path.exists(path):
        raise UserError(
            f"{path} is a link to {os.readlink(path)}, which is not there. Mount it, or remove the link."
        )
