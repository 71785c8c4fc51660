"""Projects on disk: a folder for each, with the upload as it came and `project.json`."""

import contextlib
import dataclasses
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import filelock
import platformdirs
import pydantic

from amssjax import files
from amssjax.errors import UserError

FORMAT = 1

_FILE = "project.json"
_ID = re.compile("[0-9a-f]{32}")
_SUFFIX = re.compile(r"\.[a-z0-9]{1,8}")
_ABANDONED_SECONDS = 24 * 3600


class NotFound(UserError):
    pass


@dataclasses.dataclass(frozen=True)
class Entry:
    """One line of the list: an edit in its canonical wording."""

    id: str
    text: str
    on: bool = True


Entries = tuple[Entry, ...]


class Project(pydantic.BaseModel):
    """What `project.json` holds. `commands` has the latest ids, so that a resent command is ignored."""

    format: int = FORMAT
    name: str
    sample_rate: pydantic.PositiveInt
    samples: pydantic.PositiveInt
    channels: Annotated[int, pydantic.Field(ge=1, le=2)]
    notes: tuple[str, ...] = ()
    revision: int = 0
    edits: Entries = ()
    undo: tuple[Entries, ...] = ()
    redo: tuple[Entries, ...] = ()
    commands: tuple[str, ...] = ()


def projects_folder() -> Path:
    default = platformdirs.user_data_path("amssjax") / "projects"
    return Path(os.environ.get("AMSSJAX_PROJECTS") or default).expanduser().absolute()


def song_path(folder: Path, name: str) -> Path:
    """The upload's name is not used in the path, apart from a plain extension."""
    suffix = os.path.splitext(name)[1].lower()
    return folder / f"song{suffix if _SUFFIX.fullmatch(suffix) else ''}"


def save_project(folder: Path, project: Project) -> None:
    files.write_json(folder / _FILE, project.model_dump(mode="json"))


class Projects:
    """Nothing is kept in memory, so several servers can share the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(
                f"Cannot keep projects in {folder}: {error.strerror}. Set $AMSSJAX_PROJECTS to another place."
            ) from error
        for draft in folder.glob(".upload-*"):  # Left by a server that was killed.
            with contextlib.suppress(OSError):
                if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(draft)

    def path(self, key: str) -> Path:
        if not _ID.fullmatch(key) or not (self.folder / key).is_dir():
            raise NotFound("That project is no longer here. It may have been deleted in another tab.")
        return self.folder / key

    @contextlib.contextmanager
    def creating(self) -> Iterator[tuple[str, Path]]:
        """A new project's id, and a folder that takes that name if the block succeeds."""
        key = uuid.uuid4().hex
        draft = self.folder / f".upload-{key}"
        draft.mkdir(parents=True)
        try:
            yield key, draft
            draft.rename(self.folder / key)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def load(self, key: str) -> Project:
        path = self.path(key) / _FILE
        try:
            stored = json.loads(path.read_bytes())
            if (version := stored["format"]) == FORMAT:
                return Project.model_validate(stored)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise UserError(f"{path} is damaged. The song still lies beside it: drop it in again.") from error
        raise UserError(f"This project has format {version}, and only {FORMAT} is known. Upgrade amssjax.")

    def locked(self, key: str) -> filelock.BaseFileLock:
        return filelock.FileLock(self.path(key) / ".lock")

    def delete(self, key: str) -> None:
        gone = self.path(key).rename(self.folder / f".upload-{key}")  # Atomic, even if a job still writes.
        shutil.rmtree(gone, ignore_errors=True)

    def listing(self) -> list[dict[str, Any]]:
        """The latest first. One that cannot be opened is listed with the reason."""
        found = []
        for folder in self.folder.glob("*"):
            with contextlib.suppress(OSError, NotFound):
                found.append(self._summary(folder.name))
        return sorted(found, key=lambda summary: -summary["changed"])

    def _summary(self, key: str) -> dict[str, Any]:
        folder = self.path(key)
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        try:
            project = self.load(key)
        except UserError as error:
            return {"id": key, "name": key[:8], "bytes": size, "changed": 0, "problem": str(error)}
        return {
            "id": key,
            "name": project.name,
            "bytes": size,
            "changed": (folder / _FILE).stat().st_mtime,
            "seconds": project.samples / project.sample_rate,
            "edits": len(project.edits),
        }
