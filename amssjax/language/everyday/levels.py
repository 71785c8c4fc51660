"""What "up" and "down" ask for: a gain, an equaliser, a shift of pitch or a ducking."""

import dataclasses

from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.effect import Effect
from amssjax.effects.level.gain import Gain, Mute
from amssjax.effects.paper.effects import PaperGain
from amssjax.effects.tone.equaliser import Bell, Shelf
from amssjax.effects.tone.filter import Filter
from amssjax.effects.tone.pitch import Pitch
from amssjax.language.everyday.clause import TIMES, Amount
from amssjax.language.everyday.request import DoubtError, Request
from amssjax.language.refusal import Reason, Refusal

# For each quality of tone: its usual change in dB, its frequency, and the side of that for a shelf.
TONES: dict[str, tuple[float, float, str]] = {
    "treble": (4, 6000, "above"),
    "air": (3, 10000, "above"),
    "warmth": (3, 250, ""),
    "mud": (4, 300, ""),
    "boom": (5, 150, "below"),
    "nasality": (4, 1000, ""),
    "harshness": (4, 3500, ""),
    "presence": (3, 3000, ""),
    "mids": (3, 1000, ""),
    "lows": (4, 150, "below"),
}
_LOW_SOURCES = ("bass", "drums")


def choose_level(request: Request) -> Effect:
    clause = request.clause
    if clause.about != "volume" and "semitones" in clause.units:
        return choose_pitch(request)
    if clause.about != "volume" and "hz" in clause.units:
        return choose_tone(request)
    if clause.about == "height" and "db" not in clause.units:
        raise DoubtError("That could be the pitch, the tone or the volume.")
    if "keyed" in clause and clause.direction < 0:
        request.term("keyed")
        return choose_duck(request)
    if percent := request.amount("percent"):
        return _share(request, percent)
    if "full" in clause and clause.get("way") == "-" and not clause.units - TIMES:
        request.term("full")
        return Mute()
    decibels = request.amount("db")
    if decibels and request.term("level") is not None:
        raise DoubtError("That could be a level to reach, or a change.", clause.without("level"))
    if "vague" in clause and not (
        decibels or "step" in clause or "factor" in clause or clause.about == "volume"
    ):
        options = [clause.without("about", "vague", "way").adding(about="mute"), clause.without("vague")]
        if not clause.subject or ("group", "all") in clause.subject:
            options = []  # That may be about trimming the recording.
        options = options[:1] if clause.units & TIMES else options
        raise DoubtError("That can mean two things: to mute, or to turn down.", *options)
    if decibels:
        step = request.term("step")
        if (step == "light" and decibels.size > 4) or (step == "heavy" and decibels.size < 6):
            raise Refusal(Reason.ambiguous, "That gives two amounts for one edit.", "Give one.")
        return Gain(request.signed(decibels))
    if "step" in clause and clause.get("step") != "medium":
        return Gain(request.signed(None, request.by_step(3, 6, 12)))
    request.term("step")
    if request.term("factor") and clause.values("factor") != {"+" if clause.direction > 0 else "-"}:
        raise DoubtError("It is not clear whether that is up or down.")
    return PaperGain("up" if request.signed(None, 1) > 0 else "down")


def _share(request: Request, percent: Amount) -> Effect:
    """A percentage of the amplitude."""
    clause, size = request.clause, percent.size
    if request.term("level") is None and "measured" not in clause:
        result = Amount("percent", 100 + size * clause.direction)
        option = dataclasses.replace(clause, amounts=(*clause.without("percent").amounts, result))
        if (size, clause.direction) != (50, -1):  # "By 50%" is "by half".
            raise DoubtError("A change of volume by a percentage is unclear.", option.adding(level=""))
    if size < 0 or ("measured" not in clause and (size > 100) != (clause.direction > 0)):
        raise DoubtError("It is not clear whether that is up or down.")
    return Gain(float(round(20 * (size / 100).log10(), 2))) if size else Mute()


def choose_tone(request: Request) -> Effect:
    clause = request.clause
    usual, hertz, side = TONES.get(clause.about, (3, 0, ""))
    decibels, frequency, band = request.amount("db"), request.amount("hz"), request.term("band")
    request.term("bell")
    if decibels and decibels.sign and not {"way", "pole"} & {name for name, _ in clause.terms}:
        request.term("level")
    if band and side and band != side:
        raise DoubtError("It is not clear which frequencies should go.")
    side, hertz = band or side, frequency.value if frequency else hertz
    change = request.signed(decibels, usual * request.by_step(0.5, 1, 2))
    if change < 0 and not decibels and side:
        if frequency and "hard" in clause and clause.get("step") != "light":
            return Filter("lowpass" if side == "above" else "highpass", hertz)
        if clause.about == "lows" and not frequency:
            if clause.get("step") == "heavy":
                return Shelf(change, hertz, side)
            return Filter("highpass", 40 if request.source in _LOW_SOURCES else 100)
    return Shelf(change, hertz, side) if side else Bell(change, hertz)


def choose_pitch(request: Request) -> Effect:
    if not (semitones := request.amount("semitones")):
        raise Refusal(Reason.ambiguous, "That does not say how far.", "Give the shift in semitones.")
    return Pitch(request.signed(semitones))


def choose_duck(request: Request) -> Effect:
    decibels = request.amount("db")
    return Duck(request.under, float(decibels.size) if decibels else request.by_step(3, 9, 12))
