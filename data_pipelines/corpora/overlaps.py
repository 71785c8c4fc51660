"""Decides a run's sources from those of its corpora, so that no two of them hold the same instrument.

Most stems name an instrument. A corpus may also have a rest, such as `other` or `accompaniment`, which is
whatever it does not name. Where another corpus names more, that rest holds some of the run's own sources.
"""

import re
from collections.abc import Mapping, Sequence

from amssjax.errors import UserError
from data_pipelines.corpora.corpus import Corpus
from data_pipelines.corpora.grouping import USUAL_SOURCES, in_order
from data_pipelines.corpora.names import Role, role
from data_pipelines.corpora.tracks import StoredSong

# Words that make a name a part of one of MUSDB18's sources, or another name for it.
_PARTS = {
    "drums": re.compile(r"(drum|kit|kick|snare|tom|hat|hihat|hh|cymbal|ride|crash|overhead)s?"),
    "vocals": re.compile(r"(vocal|voc|vox|voice|singer|singing|bv|bgv)s?"),
    "bass": re.compile(r"bass"),
}


def assign_sources(corpora: Mapping[str, Corpus]) -> tuple[dict[str, dict[str, str]], list[str]]:
    """The run's sources that each corpus gives, with its own name for each; and notes."""
    rests = {label: rest for label, corpus in corpora.items() if (rest := _rest(corpus.sources))}
    gives = {label: {s: s for s in c.sources if s != rests.get(label)} for label, c in corpora.items()}
    named = {source for given in gives.values() for source in given}
    _check_names(corpora, named)
    holds = {label: _may_hold(corpora[label], rest, named) for label, rest in rests.items()}
    # A corpus of whole songs that names every source needs no rest, so a doubtful one can go.
    complete = len(named) > 1 and any(set(corpus.sources) == named for corpus in corpora.values())
    least = [*holds.values(), *([set()] if complete else [])]
    kept = [label for label in rests if not any(other < holds[label] for other in least)]
    notes = []
    for label, rest in rests.items():
        inside = ", ".join(in_order(holds[label]))
        join = f"join them with --sources '{rest}={inside.replace(', ', ',')}'"
        if label not in kept:
            notes.append(
                f"Left out '{rest}' of {label}, since it may hold {inside}, which the run tells apart."
            )
        elif holds[label] & set(USUAL_SOURCES):
            raise UserError(
                f"'{rest}' of {label} may hold {inside}, which another corpus names, and no corpus has a "
                f"rest without that. Add one that has, or {join}."
            )
        else:
            name = in_order(rests[each] for each in kept)[0]
            gives[label][name] = rest
            if name != rest:
                notes.append(f"'{rest}' of {label} is the run's '{name}'.")
            if inside:
                notes.append(f"'{rest}' of {label} is taken to hold no {inside}. If it does, {join}.")
        if not gives[label]:
            raise UserError(f"{notes[-1]} That corpus has nothing else, so leave it out.")
    return gives, notes


def _rest(sources: Sequence[str]) -> str | None:
    """An `other` that stands alone is solo recordings, and not what was left of a song."""
    if "other" in sources and len(sources) > 1:
        return "other"
    lacking = {f"no_{source}" for source in sources}  # As `separate --two-stems` names it.
    return next((name for name in sources if name in lacking or role(name) is Role.SUBMIX), None)


def _may_hold(corpus: Corpus, rest: str, named: set[str]) -> set[str]:
    """Those of the `named` sources that may sound in the corpus's `rest`."""
    unnamed = named - set(corpus.sources)
    if rest != "other":
        words = re.findall(r"[^\W\d_]+", rest)
        return unnamed - (set(words) if words[0] in ("no", "minus", "without") else {"vocals"})
    # Stems of drums and bass with none of vocals are instrumental music, unless `other` came from a mixture.
    songs = (track.recording for tracks in corpus.splits.values() for track in tracks)
    from_mixture = any(isinstance(song, StoredSong) and song.remainders for song in songs)
    return unnamed - {"vocals"} if {"drums", "bass"} <= set(corpus.sources) and not from_mixture else unnamed


def _check_names(corpora: Mapping[str, Corpus], named: set[str]) -> None:
    """Refuses `kick` or `voice` in one corpus beside `drums` or `vocals` in another."""
    for name in sorted(named - set(USUAL_SOURCES)):
        words = re.findall(r"[^\W\d_]+", name)
        whole = next((w for w, part in _PARTS.items() if any(map(part.fullmatch, words))), f"{name}s")
        if whole in named and not any({name, whole} <= set(corpus.sources) for corpus in corpora.values()):
            first, second = (next(k for k, c in corpora.items() if s in c.sources) for s in (name, whole))
            raise UserError(
                f"'{name}' of {first} is a kind of what {second} calls '{whole}'. "
                f"Join them with --sources '{whole}={name}'."
            )
