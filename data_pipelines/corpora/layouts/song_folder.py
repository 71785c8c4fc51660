"""A folder for each track, with a file or a folder for each source: MUSDB18-HQ, and most people's own."""

import re
from collections.abc import Iterator

from etils import epath

from amssjax.errors import UserError
from data_pipelines.corpora.grouping import USUAL_SOURCES, Grouping
from data_pipelines.corpora.layouts import EXPECTED, Notes, Song, stem_file
from data_pipelines.corpora.layouts.folder import Folder
from data_pipelines.corpora.names import Role, is_source_name, plain, printable, role, stem_names, without
from data_pipelines.corpora.tracks import RawTrack

_CONTAINER = re.compile(r"stems?|(multi|raw ?)?tracks|sources|audio( files)?|wavs?|raw")


def read(track: Folder, grouping: Grouping, notes: Notes) -> Song | None:
    """None if there is no audio in it."""
    raws = list(_raw_tracks(track, (), track.name))
    stems = [raw for raw in raws if role(raw.name) is not Role.MIXTURE]
    # One file of an unknown name beside folders is more likely their mixture than the only stem.
    has_stems = len(stems) > 1 or any(role(raw.name) is Role.INSTRUMENT for raw in stems)
    folders = [folder for folder in track.folders if folder.has_audio()]
    if not has_stems:
        _check_not_an_album(track, folders)
    own = {raw.name for raw in stems}
    for folder in folders:
        name = plain(without(folder.name, track.name))
        inside = list(_below(folder, (name,), track.name))
        if has_stems and (role(name) is not Role.INSTRUMENT or name in own):
            # Such as old takes. A pattern may still ask for a file, unless the track has one of that name.
            asked = [r for r in inside if r.aliases[0] not in own and grouping.claims(r.name, "", r.aliases)]
            asked = [] if name in own else asked
            if len(asked) < len(inside):
                what = f"{'the rest of ' if asked else ''}'{folder.name}'"
                notes.add(
                    f"left out {what}, a folder inside a track. --sources can name its files.", track.name
                )
            inside = asked
        raws += inside
    return Song(track.name, track.path, sorted(raws, key=lambda raw: raw.name)) if raws else None


def is_inside_track(folder: Folder) -> bool:
    """Whether it is named like a folder of a track, such as `stems` or `drums`."""
    return bool(_CONTAINER.fullmatch(plain(folder.name))) or is_source_name(folder.name)


def _below(folder: Folder, above: tuple[str, ...], song: str) -> Iterator[RawTrack]:
    yield from _raw_tracks(folder, above, song)
    for inner in folder.folders:
        yield from _below(inner, (*above, plain(inner.name)), song)


def _raw_tracks(folder: Folder, above: tuple[str, ...], song: str) -> Iterator[RawTrack]:
    """A file's source is the first folder that says more than "stems", or else its own name."""
    for file in filter(stem_file.fits, folder.audio):
        raise UserError(f"{file} is a whole track, inside the folder of another. {EXPECTED}")
    groups = [name for name in above if not _CONTAINER.fullmatch(name)]
    names = stem_names([file.stem for file in folder.audio], song)
    for name, file in zip(names, folder.audio, strict=True):
        forms = _forms(name, file)
        aliases = (*forms, *above, *("/".join([*above, form]) for form in forms))
        yield RawTrack(
            "/".join([*groups, name]), [*groups, name][0], file, aliases=tuple(dict.fromkeys(aliases))
        )


def _forms(name: str, file: epath.Path) -> tuple[str, ...]:
    return name, name + file.suffix.lower(), plain(file.stem), plain(file.name)


def _check_not_an_album(track: Folder, folders: list[Folder]) -> None:
    """Songs in a folder too many would be read as the sources of one song."""
    for folder in folders:
        name = plain(without(folder.name, track.name))
        found = [without(plain(file.stem), folder.name) for _, file in folder.walk()]
        usual = set(found) & {*USUAL_SOURCES, "mixture"}
        if not _CONTAINER.fullmatch(name) and role(name) is Role.UNKNOWN and usual:
            raise UserError(
                f"{track.path} has no stems of its own, and {printable(str(folder.path))} looks like a track "
                f"or a corpus. {EXPECTED}"
            )
