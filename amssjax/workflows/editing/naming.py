"""Names outputs from a template, with the fields of Demucs's `--filename`, and keeps them apart."""

import collections
import dataclasses
import itertools
import os
import string
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from amssjax import files
from amssjax.errors import UserError
from amssjax.workflows.editing.folders import Input, Job


def check_template(template: str, fields: Sequence[str], required: str | None = None) -> None:
    known = ", ".join(f"{{{field}}}" for field in fields)
    try:
        used = {field for _, field, _, _ in string.Formatter().parse(template) if field is not None}
        if unknown := sorted(used - set(fields)):
            raise UserError(f"it has no field {{{unknown[0]}}}")
        example = PurePosixPath(template.format(**dict.fromkeys(fields, "a")))
    except (ValueError, LookupError) as error:
        raise UserError(f"Cannot use --filename '{template}': {error}. Write it with {known}.") from error
    if required and required not in used:
        raise UserError(f"--filename '{template}' gives every {required} one name. Add {{{required}}}.")
    if example.is_absolute() or ".." in example.parts:
        raise UserError(f"--filename '{template}' leads out of the output folder. Give that folder with -o.")
    if not example.suffix:
        raise UserError(f"--filename '{template}' has no extension. End it with .{{ext}}.")


def fill(template: str, found: Input, **fields: str) -> str:
    return template.format(track=found.track, trackext=found.extension, **fields)


def distinct(inputs: Sequence[Input], place: Callable[[Input], files.PathLike]) -> list[Job]:
    """Pairs each input with its place.

    Where two would share one, files of one folder keep their extension in their name. Files of different
    folders go in subfolders named after those.
    """
    inputs = list(inputs)
    for rename in (_with_extension, _with_folders):
        for clash in _clashes([place(found) for found in inputs]):
            group = [inputs[index] for index in clash]
            for index in clash:
                inputs[index] = rename(inputs[index], group, place)
    jobs = [(found.path, place(found)) for found in inputs]
    for first, second, *_ in _clashes([output for _, output in jobs]):
        raise UserError(
            f"{jobs[first][0]} and {jobs[second][0]} would both be written to {os.fspath(jobs[first][1])}."
            " Give a --filename with {track} and {trackext}, or rename one."
        )
    return jobs


def _clashes(places: Sequence[files.PathLike]) -> list[list[int]]:
    users = collections.defaultdict(list)
    for index, place in enumerate(places):
        users[os.fspath(place)].append(index)
    return [indices for indices in users.values() if len(indices) > 1]


def _with_extension(found: Input, group: Sequence[Input], place: Callable[[Input], files.PathLike]) -> Input:
    path = files.as_path(found.path)
    alone = sum(files.as_path(other.path).parent == path.parent for other in group) == 1
    keeps_its_name = files.as_path(place(found)).name == path.name
    return found if alone or keeps_its_name else dataclasses.replace(found, track=path.name)


def _with_folders(found: Input, group: Sequence[Input], place: Callable[[Input], files.PathLike]) -> Input:
    parent = files.as_path(found.path).parent
    levels = zip(*(files.as_path(other.path).parent.parts for other in group), strict=False)
    shared = list(itertools.takewhile(lambda names: len(set(names)) == 1, levels))
    own = parent.parts[len(shared) :]
    return dataclasses.replace(found, folder="/".join(own).lstrip("/")) if own else found
