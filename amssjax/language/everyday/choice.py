"""Chooses the effects that a clause asks for. Each amount must be used, or the clause is refused."""

import dataclasses
import math
from collections.abc import Callable

from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.effect import Effect
from amssjax.effects.generate import Generate
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.gain import Mute, Separate
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.paper.effects import PaperFilter, PaperPan, PaperReverb
from amssjax.effects.space.echo import Echo
from amssjax.effects.space.reverb import Dereverb, Reverb
from amssjax.effects.space.stereo import Pan, Width
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Shelf
from amssjax.effects.tone.filter import Filter
from amssjax.language.everyday.clause import Clause, misfit
from amssjax.language.everyday.levels import TONES, choose_duck, choose_level, choose_pitch, choose_tone
from amssjax.language.everyday.request import DoubtError, Request
from amssjax.language.refusal import Reason, Refusal

Effects = tuple[Effect, ...]
_REVERB_LEVELS = {"room": -12, "plate": -15, "hall": -6}


def choose(clause: Clause, source: str, under: tuple[str, ...]) -> Effects:
    """The effects on `source`, in order. `under` is what a ducking listens to."""
    if len(clause.units) < len(clause.amounts) or len(clause.values("step")) > 1:
        raise Refusal(Reason.ambiguous, "That gives two amounts or times for one edit.", "Give one.")
    request = Request(clause, source, under)
    effects = (choose_tone if clause.about in TONES else _CHOOSERS[clause.about])(request)
    if request.unused:
        raise misfit("An amount there does not fit the edit.")
    return effects if isinstance(effects, tuple) else (effects,)


def _only_more(request: Request, name: str) -> None:
    if request.clause.direction < 0:
        raise Refusal(Reason.unsupported, f"{name} can be added, but not taken away.")


def _filter(request: Request) -> Effect:
    kind = request.clause.about
    _only_more(request, "A filter")
    if request.term("band") not in (None, "above" if kind == "lowpass" else "below"):
        raise DoubtError("It is not clear which frequencies should go.")
    if frequency := request.amount("hz"):
        if "step" in request.clause:
            raise Refusal(Reason.ambiguous, "That gives two amounts for one edit.", "Give one.")
        return Filter(kind, frequency.value)
    return PaperFilter(kind, request.term("step") or "medium")


def _muffle(request: Request) -> Effect:
    if request.clause.direction > 0:
        return PaperFilter("lowpass", request.term("step") or "medium")
    decibels, hertz, side = TONES["treble"]
    return Shelf(decibels * request.by_step(0.5, 1, 2), hertz, side)


def _telephone(request: Request) -> Effects:
    _only_more(request, "That sound")
    if request.clause.about == "wall":
        return (Filter("lowpass", 500),)
    return Filter("highpass", 300), Filter("lowpass", 3400)


def _reverb(request: Request) -> Effect:
    clause = request.clause
    if clause.direction < 0:
        request.unused -= {"step", "full"}  # It has one strength.
        return Dereverb()
    space = clause.get("space")
    if decibels := request.amount("db"):
        if "way" in clause or (request.term("level") is None and not decibels.sign):
            raise DoubtError("A reverb's level is set against the dry sound, as in 'at -12 dB'.")
        request.term("step")
        return Reverb(space or "plate", decibels.value)
    bare = not any(term in clause for term in ("some", "step", "way", "flip", "compared", "complaint"))
    if "plain" in clause and bare:
        return PaperReverb()
    if "small" in clause and space:  # That is its size, not its level.
        request.term("step")
        return Reverb(space, _REVERB_LEVELS[space])
    space = space or ("hall" if clause.get("step") == "heavy" else "plate")
    return Reverb(space, request.by_step(-15, _REVERB_LEVELS[space], -6))


def _echo(request: Request) -> Effect:
    if request.clause.about == "echo" and request.clause.direction < 0:
        return _reverb(request)
    _only_more(request, "A delay")
    request.term("step")
    length = request.amount("length")
    return Echo(float(length.size * 1000) if length else 100 if "slapback" in request.clause else 250)


def _strength(kind: Callable[[str], Effect], name: str) -> Callable[[Request], Effect]:
    def chooser(request: Request) -> Effect:
        _only_more(request, name)
        return kind(request.term("step") or request.clause.get("usual") or "medium")

    return chooser


def _de_ess(request: Request) -> Effect:
    if request.clause.direction > 0:
        raise Refusal(Reason.unsupported, "Sibilance can be taken away, but not added.")
    request.term("step")
    return DeEss()


def _width(request: Request) -> Effect:
    clause = request.clause
    if percent := request.amount("percent"):
        if request.term("level") is None and ("by" in clause or "compared" in clause):
            return Width(100 + request.signed(percent))
        directed = any(term in clause for term in ("way", "pole", "flip", "commanded", "compared"))
        if directed and ("level" not in clause or (percent.size > 100) != (clause.direction > 0)):
            raise DoubtError("It is not clear what width is meant.")
        return Width(percent.value)
    if "hard" in clause and "vague" not in clause:
        return Width(0)
    wider = request.signed(None, 1) > 0
    return Width(request.by_step(125, 150, 200) if wider else request.by_step(75, 50, 25))


def _centre(request: Request) -> Effect:
    request.term("full")
    return Width(0)


def _pan(request: Request) -> Effect:
    clause = request.clause
    if not (side := clause.get("side")):
        raise DoubtError("That can mean two things.", clause.adding(side="left"), clause.adding(side="right"))
    sign = -1 if side == "left" else 1
    if percent := request.amount("percent"):
        request.term("level")
        return Pan(math.copysign(percent.value, sign))
    if request.term("full") is not None:
        return PaperPan(side, completely=True)
    return Pan(sign * request.by_step(30, 60, 90)) if "step" in clause else PaperPan(side)


def _fade(request: Request) -> Effects:
    clause = request.clause
    _only_more(request, "A fade")
    ways = ("in", "out") if clause.get("fade") == "both" else (clause.get("fade"),)
    lengths = ("length", "during", {"in": "first", "out": "last"}.get(clause.get("fade")))
    given = [amount.size for amount in clause.amounts if amount.unit in lengths]
    if len(given) > 1 or len(given) < len(clause.amounts) or clause.values("edge") - {clause.get("fade")}:
        advice = "Give only its length, as in 'over 5 seconds'."
        raise Refusal(Reason.unsupported, "A fade runs from the start, or to the end.", advice)
    request.amount("length")
    return tuple(Fade(way, float(given[0]) if given else 3) for way in ways)


def _normalise(request: Request) -> Effect:
    _only_more(request, "Normalisation")
    lufs = request.amount("lufs")
    if lufs and lufs.value > 0:
        amounts = (*request.clause.without("lufs").amounts, lufs._replace(sign="-"))
        option = dataclasses.replace(request.clause, amounts=amounts)
        raise DoubtError("A loudness in LUFS is negative.", option, reason=Reason.out_of_range)
    return Normalise(lufs.value) if lufs else Normalise()


def _presence(request: Request) -> Effect:
    request.term("full")
    return Mute() if request.clause.about == "mute" else Separate()


_CHOOSERS: dict[str, Callable[[Request], Effect | Effects]] = {
    **dict.fromkeys(("level", "volume", "height"), choose_level),
    **dict.fromkeys(("lowpass", "highpass"), _filter),
    **dict.fromkeys(("telephone", "wall"), _telephone),
    **dict.fromkeys(("echo", "delay"), _echo),
    **dict.fromkeys(("mute", "separate"), _presence),
    "muffle": _muffle,
    "reverb": _reverb,
    "compression": _strength(Compress, "Compression"),
    "distortion": _strength(Distort, "Distortion"),
    "sibilance": _de_ess,
    "width": _width,
    "centre": _centre,
    "pan": _pan,
    "pitch": choose_pitch,
    "duck": choose_duck,
    "fade": _fade,
    "normalise": _normalise,
    "generate": lambda request: Generate(replaces="replaces" in request.clause),
}
