"""Reads the paper's sentences and the canonical wordings. They come first, so a source may have any name."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.edit import Edit
from amssjax.effects.effect import Effect
from amssjax.effects.generate import Generate
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.paper.terms import effect_of
from amssjax.effects.space.echo import Echo
from amssjax.effects.space.reverb import Reverb
from amssjax.effects.space.stereo import Width
from amssjax.effects.span import Span
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Bell, Shelf
from amssjax.effects.tone.pitch import Pitch
from amssjax.errors import UserError
from amssjax.language import names
from amssjax.language.notation import Matcher, Tags, Terminal
from amssjax.language.numbers import match_clock, match_number
from amssjax.language.paper import rules
from amssjax.language.tokens import Words

# An effect's arguments are its numbers and its {word=...} tags, in the order of the text.
_RULES = {
    "edit": "(<paper> | <extension> | <effect>) [{span=} <span>]",
    "paper": rules.PAPER,
    "extension": rules.EXTENSIONS,
    "effect": """
          (boost | cut {minus=}) <sources> by <number> db
          (at <hertz> {task=bell} | (above {word=above} | below {word=below}) <hertz> {task=shelf})
        | set the width of <sources> to <number> % {task=width}
        | add echo of <number> ms to <sources> {task=echo}
        | add (room {word=room} | plate {word=plate} | hall {word=hall}) reverb to <sources>
          at [- {minus=}] <number> db {task=space}
        | apply (light {word=light} | medium {word=medium} | heavy {word=heavy})
          (compression {task=compress} | distortion {task=distort}) to <sources>
        | de ess <sources> {task=de_ess}
        | duck <sources> under {under=} <sources> by <number> db {task=duck}
        | shift the pitch of <sources> (up | down {minus=}) by <number> (semitone | semitones) {task=pitch}
        | fade (in {word=in} | out {word=out}) <sources> over <number> s {task=fade}
        | normalise to - {minus=} <number> lufs {task=normalise}
        | (add {task=add} | replace {task=replace}) <sources>
    """,
    "sources": "<name> (, <name>)*",
    "hertz": "<number> (hz | khz {kilo=})",
    "span": "from <clock> to (<clock> | the end) | for the last <number> s {last=}",
    "link": "; | . | [,] (and | then)",
}
_EFFECTS: Mapping[str, Callable[..., Effect]] = {
    "bell": Bell,
    "shelf": lambda decibels, side, hertz: Shelf(decibels, hertz, side),
    "width": Width,
    "echo": Echo,
    "space": Reverb,
    "compress": Compress,
    "distort": Distort,
    "de_ess": DeEss,
    "pitch": Pitch,
    "fade": Fade,
    "normalise": Normalise,
    "add": Generate,
    "replace": functools.partial(Generate, replaces=True),
}


def read_canonical(words: Words, sources: tuple[str, ...]) -> tuple[Edit, ...] | None:
    """The edits, if all of `words` are canonical wordings, with every value within its limits."""
    terminals: dict[str, str | Terminal] = {
        "name": functools.partial(names.match_name, names.exact_names(sources)),
        "number": match_number,
        "clock": match_clock,
    }
    matcher = Matcher({**_RULES, **terminals}, words)
    before: dict[int, tuple[Tags, ...]] = {0: ()}
    for start in range(len(words)):
        for end, tags in matcher.match("edit", start) if start in before else ():
            if end == len(words):
                with contextlib.suppress(UserError):  # The everyday rules explain it.
                    return tuple(_edit(clause, sources) for clause in (*before[start], tags))
            for following, _ in matcher.match("link", end):
                before.setdefault(following, (*before[start], tags))
    return None


def _edit(tags: Tags, sources: tuple[str, ...]) -> Edit:
    tags, timing = _divide(tags, "span")
    named, under = (
        tuple(source for source in sources if ("source", source) in part) for part in _divide(tags, "under")
    )
    found, arguments = dict(tags), _arguments(tags)
    if found["task"] == "duck":
        effect: Effect = Duck(under, *arguments)
    elif found["task"] in _EFFECTS:
        effect = _EFFECTS[found["task"]](*arguments)
    else:
        effect = effect_of(found["task"], found.get("level"), *arguments)
    times = _arguments(timing)
    span = Span(last=times[0]) if ("last", "") in timing else Span(*times)
    return Edit(effect, named, span)


def _divide(tags: Tags, key: str) -> tuple[Tags, Tags]:
    place = tags.index((key, "")) if (key, "") in tags else len(tags)
    return tags[:place], tags[place:]


def _arguments(tags: Tags) -> list:
    arguments: list[Any] = []
    negative = False
    for key, value in tags:
        if key == "minus":
            negative = True
        elif key == "kilo":
            arguments[-1] *= 1000
        elif key == "number":
            arguments.append(Decimal(value).copy_negate() if negative else Decimal(value))
            negative = False
        elif key == "word":
            arguments.append(value)
    return [float(argument) if isinstance(argument, Decimal) else argument for argument in arguments]
