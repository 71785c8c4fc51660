"""The hidden file in which `separate` records the stems that it wrote into a folder.

It tells estimates from true stems. A file counts as an estimate only while its checksum matches, so a lost
or damaged record never causes true audio to be overwritten.
"""

import dataclasses
import json
from collections.abc import Mapping

from amssjax import files
from amssjax.errors import UserError

NAME = ".amssjax.json"
VERSION = 1


@dataclasses.dataclass(frozen=True)
class Estimate:
    """One file. Each names its own input, since a name template can put several songs in one folder."""

    stem: str
    sha256: str
    input: str
    input_sha256: str
    model: str  # As it was asked for; empty for the default.
    model_fingerprint: str


def read(folder: files.PathLike) -> dict[str, Estimate]:
    """What the folder's record lists, by file name, without looking at the files."""
    path = files.as_path(folder) / NAME
    try:
        record = json.loads(path.read_bytes())
        if (version := record["version"]) <= VERSION:
            return {name: Estimate(**fields) for name, fields in record["stems"].items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {}
    raise UserError(f"{path} has version {version}, but this amssjax reads {VERSION}. Upgrade amssjax.")


def find(path: files.PathLike) -> Estimate | None:
    """How amssjax made this file, or None if it did not, or if the file has changed since."""
    file = files.as_path(path)
    estimate = read(file.parent).get(file.name)
    return estimate if estimate and file.exists() and files.sha256(file) == estimate.sha256 else None


def add(folder: files.PathLike, estimates: Mapping[str, Estimate]) -> None:
    """Records files of `folder` by their names, and keeps the entries of the others."""
    stems = {name: dataclasses.asdict(entry) for name, entry in sorted({**read(folder), **estimates}.items())}
    # In ASCII, which can also spell a file name that is not UTF-8.
    text = json.dumps({"version": VERSION, "stems": stems}, indent=2)
    files.write_text(files.as_path(folder) / NAME, text + "\n")
