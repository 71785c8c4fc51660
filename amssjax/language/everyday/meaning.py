"""Turns clauses into edits. No clause is dropped, except that an explicit fix replaces a complaint."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from amssjax.effects.edit import Edit
from amssjax.effects.effect import Aim, OutOfRangeError
from amssjax.errors import UserError
from amssjax.language import names
from amssjax.language.everyday import context
from amssjax.language.everyday.choice import TOPICS, choose
from amssjax.language.everyday.clause import TIMES, Clause, misfit
from amssjax.language.everyday.reference import Sources, resolve
from amssjax.language.everyday.request import DoubtError
from amssjax.language.everyday.timing import span_of
from amssjax.language.refusal import Reason, Refusal
from amssjax.language.wording import describe

_LIMITED = {"decibels": "db", "hertz": "hz", "percent": "percent", "semitones": "semitones", "lufs": "lufs"}


class Part(NamedTuple):
    """A completed clause, with the sources that it edits and listens to, and its edits."""

    clause: Clause
    named: Sources
    key: Sources
    edits: tuple[Edit, ...] = ()


def edits_of(parts: Sequence[Part]) -> tuple[Edit, ...]:
    return tuple(edit for part in parts for edit in part.edits)


def interpret(clauses: Sequence[Clause], sources: Sources) -> list[Part]:
    """The meaning of each clause. A refusal's suggestions cover the whole description."""
    clauses = context.complete(clauses)
    parts = [Part(c, *found) for c, found in zip(clauses, resolve(clauses, sources), strict=True)]
    for place, part in enumerate(parts):
        try:
            parts[place] = _with_edits(part, sources)
        except DoubtError as doubt:
            options = [part._replace(clause=option) for option in doubt.options]
            advice = ""
            if not part.named:
                options = [part._replace(named=sources, clause=option) for option in doubt.options]
                advice = f"The sources are: {', '.join(sources)}."
            suggestions = []
            for option in options:
                with contextlib.suppress(UserError, DoubtError):
                    whole = [_with_edits(p, sources) for p in (*parts[:place], option, *parts[place + 1 :])]
                    suggestions.append(describe(*edits_of(_without_remedied(whole))))
            raise Refusal(doubt.reason, doubt.problem, advice, suggestions) from None
    return _without_remedied(parts)


def _with_edits(part: Part, sources: Sources) -> Part:
    clause, named, key, _ = part
    if clause.about in ("keep", "nothing"):
        if clause.amounts or "step" in clause or "edge" in clause:
            raise misfit()
        return part
    if "homonym" in clause and len(named) == 1 and named[0] in ("accompaniment", "music", "instrumental"):
        raise Refusal(Reason.source, "There is no source 'bass'.", f"The sources are: {', '.join(sources)}.")
    if not named:
        with contextlib.suppress(DoubtError):
            choose(clause, sources[0], sources)  # A nonsensical clause is refused before a missing source.
        vague = not clause.excepted and not {("group", "voice"), ("group", "rest")} & set(clause.subject)
        options = (
            [clause] if vague and "vague" not in clause and clause.about not in ("mute", "separate") else []
        )
        raise DoubtError("It is not clear which source is meant.", *options)
    if done := TOPICS[clause.about].whole_mix:
        if named != sources:
            raise Refusal(Reason.unsupported, f"Only the whole mix can be {done}.", "Name no source.")
        named = ()
    if clause.about == "duck" and not clause.key:
        others = tuple(source for source in sources if source not in named)
        if others == names.voice(sources):
            key = others  # "Duck the music"
        elif "db" in clause.units or "step" in clause:
            clause = clause.without("about").adding(about="volume", way="-")  # "Duck the drums by 3 dB"
    if (clause.about == "duck" or "keyed" in clause) and (not key or set(key) & set(named)):
        raise DoubtError("It is not clear what to duck under. Name other sources after 'under'.")
    if clause.units & TIMES == {"moment"} and clause.about != "fade":
        amounts = tuple(a._replace(unit="start") if a.unit == "moment" else a for a in clause.amounts)
        raise DoubtError(
            "That gives a moment, not a stretch of time.", dataclasses.replace(clause, amounts=amounts)
        )
    groups: dict[tuple, list[str]] = {}
    try:
        for source in named or ("",):
            groups.setdefault(choose(clause, source, key), []).append(source)
    except OutOfRangeError as error:
        raise DoubtError(str(error), *_within_range(clause, error), reason=Reason.out_of_range) from None
    span = None if clause.about == "fade" else span_of(clause)
    edits = [
        Edit(effect, filter(None, group), span) for effects, group in groups.items() for effect in effects
    ]
    return Part(clause, part.named, key, tuple(edits))


def _within_range(clause: Clause, error: OutOfRangeError) -> list[Clause]:
    if not (amount := clause.amount(_LIMITED.get(error.parameter, ""))) or clause.about == "width":
        return []
    nearest = amount._replace(size=Decimal(str(abs(error.nearest))))
    return [dataclasses.replace(clause, amounts=(*clause.without(amount.unit).amounts, nearest))]


def _without_remedied(parts: list[Part]) -> list[Part]:
    """In "the drums are too loud, turn them down" the second clause replaces the first."""
    parts = list(parts)
    for place, part in enumerate(parts):
        if "shares" in part.clause and part.edits == parts[place - 1].edits:
            parts[place] = part._replace(edits=())  # "Too much reverb and echo"
        if "complaint" not in part.clause:
            continue
        for number, other in enumerate(parts):
            if number == place or not other.edits or not parts[place].edits:
                continue
            if "complaint" in other.clause:
                if number < place and other.edits == part.edits:
                    parts[place] = part._replace(edits=())
            elif _remedies(other, part, parts, adjacent=abs(number - place) == 1):
                parts[place] = part._replace(edits=())
                if (span := part.edits[0].span) and not other.edits[0].span:
                    timed = tuple(Edit(edit.effect, edit.sources, span) for edit in other.edits)
                    parts[number] = other._replace(edits=timed)
    return parts


def _remedies(remedy: Part, complaint: Part, parts: list[Part], adjacent: bool) -> bool:
    """Whether a command is the fix for a complaint. Raises a Refusal if that is ambiguous."""
    (kind, way, hertz), (wanted_kind, wanted_way, wanted_hertz) = _aim(remedy), _aim(complaint)
    shared = set(remedy.named) & set(complaint.named)
    spans = {remedy.edits[0].span, complaint.edits[0].span}
    if len(spans - {None}) > 1:
        return False
    if not shared:
        if kind == wanted_kind == "volume" and way != wanted_way and adjacent:
            if "so" in remedy.clause.values("link") or "because" in complaint.clause.values("link"):
                return True  # The complaint is given as the reason.
            if "masking" in complaint.clause:
                raise _doubt(complaint, parts)
        low = wanted_kind == "tone" and wanted_hertz <= 300 and remedy.named == ("bass",) and kind == "volume"
        if "because" in complaint.clause.values("link") or (low and way == wanted_way and adjacent):
            raise _doubt(complaint, [])
        return False
    if kind == "volume" and remedy.clause.about == "mute" and wanted_kind != "volume":
        raise _doubt(complaint, parts)
    if kind != wanted_kind:
        if "because" in complaint.clause.values("link") or "so" in remedy.clause.values("link"):
            raise _doubt(complaint, parts)
        refers_back = remedy.clause.subject in ((), (("group", "same"),))
        if adjacent and refers_back and remedy.clause.get("link") in ("comma", "stop"):
            raise _doubt(complaint, parts)  # "The vocals are harsh, turn them down"
        return False
    if kind == "tone" and (way != wanted_way or abs(math.log2(hertz / wanted_hertz)) > 1.6):
        if adjacent and remedy.clause.get("link") != "and":
            raise _doubt(complaint, parts)
        return False
    if remedy.named != complaint.named:
        raise _doubt(complaint, parts)
    if way != wanted_way:
        raise Refusal(Reason.contradictory, "The complaint and the request go opposite ways.", "Say one.")
    return True


def _doubt(complaint: Part, parts: list[Part]) -> Refusal:
    options = (edits_of([part for part in parts if part is not complaint]), edits_of(parts))
    problem = "It is not clear whether the complaint asks for an edit of its own."
    suggestions = [describe(*edits) for edits in options if edits]
    return Refusal(Reason.ambiguous, problem, "Say only what should change.", suggestions)


def _aim(part: Part) -> Aim:
    effect, about = part.edits[0].effect, part.clause.about
    if effect.aim and about != "telephone":  # Its two filters do not aim at one frequency.
        return effect.aim
    return Aim("reverb" if effect.removes_reverb else about, part.clause.direction)
