"""Refuses a corpus whose sources suggest that its layout was misread."""

import collections
from collections.abc import Collection, Sequence

from etils import epath

from amssjax.errors import UserError
from data_pipelines.corpora.grouping import USUAL_SOURCES
from data_pipelines.corpora.layouts import EXPECTED
from data_pipelines.corpora.names import Role, role
from data_pipelines.corpora.tracks import StoredSong


def check_plausible(
    place: epath.Path,
    found: Sequence[StoredSong],
    grouped: Sequence[StoredSong],
    asked: Collection[str] | None = None,
) -> None:
    """`found` are the songs before `--sources`, which may make sense of them, or join them all on purpose.

    Beside other corpora, one source is enough if it is an instrument, or among the stems `asked` for.
    """
    before, after = _tracks_of_each_source(found), _tracks_of_each_source(grouped)
    if len(before) == len(after) == 1:
        (source,) = before
        if asked is not None:
            if role(source) is Role.UNKNOWN and after.keys().isdisjoint(asked):
                raise UserError(
                    f"{place} reads as the one source '{source}'. If those are solo recordings, say of what, "
                    f"as in --sources 'vocals={source}'."
                )
        elif len(found) > 1 or role(source) is not Role.INSTRUMENT:  # One track may well be a solo.
            raise UserError(f"{place} reads as the one source '{source}'. {_why_one(source, found)}")
    # `vocal` beside `vocals` has a message of its own.
    own = _tracks_of_each_source([StoredSong(song.raw_tracks) for song in grouped])  # Without remainders.
    shared = any(count > 1 or f"{source}s" in own for source, count in own.items())
    if len(grouped) > 1 and not shared and not after.keys() <= set(USUAL_SOURCES):
        listed = ", ".join(list(after)[:4]) + (" and more" if len(after) > 4 else "")
        raise UserError(
            f"No two tracks of {place} share a source: they have {listed}. {_why_unshared(after)}"
        )


def _tracks_of_each_source(songs: Sequence[StoredSong]) -> collections.Counter[str]:
    return collections.Counter(source for song in songs for source in sorted(set(song.members.values())))


def _why_one(source: str, songs: Sequence[StoredSong]) -> str:
    if any(len(song.raw_tracks) > 1 for song in songs):
        return f"It looks like raw tracks in a subfolder: group them, as in --sources 'drums={source}/kick*'."
    if role(source) is Role.INSTRUMENT:
        return (
            "It looks like one stem of a larger set. Add the others, each track's mixture, or another "
            f"--corpus to mix it with. {EXPECTED}"
        )
    return (
        f"It looks like mixtures without stems, or clips of MIR-1K, which belong in DIR/Wavfile. {EXPECTED}"
    )


def _why_unshared(sources: collections.Counter[str]) -> str:
    if any(role(source) is Role.INSTRUMENT for source in sources):
        return "It looks like raw tracks: group them, as in --sources 'vocals=*vox*' 'other=*'."
    return f"It looks like albums, or a folder for each stem, which needs a name such as vocals. {EXPECTED}"
