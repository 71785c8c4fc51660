"""What the head can recognise in a request, and the English description that each combination stands for."""

from collections.abc import Mapping
from typing import NamedTuple

from amssjax.proposals.amounts import Amount

# The grammar turns these words into a model's own sources.
SOURCES = {
    "vocals": "vocals",
    "drums": "drums",
    "bass": "bass",
    "guitar": "guitar",
    "piano": "piano",
    "music": "the backing track",
    "everything": "everything",
}
DEGREES = ("", "little", "lot")


def _equaliser(verb: str, decibels: float, band: str) -> dict[str, str]:
    return {
        degree: f"{verb} {{s}} by {decibels * scale:g} dB {band}"
        for degree, scale in zip(DEGREES, (1, 0.5, 2), strict=True)
    }


def _level(verb: str, direction: str) -> dict[str, str]:
    plain = f"{verb} the volume of {{s}}"
    pitch = f"shift the pitch of {{s}} {direction} by {{n}} semitones"
    steps = {"": plain, "little": f"{plain} by 3 dB", "lot": f"{plain} by 12 dB"}
    return steps | {"db": f"{plain} by {{n}} dB", "semitones": pitch}


def _pan(side: str) -> dict[str, str]:
    return {
        "": f"pan {{s}} to the {side} side",
        "little": f"pan {{s}} 30% to the {side}",
        "lot": f"pan {{s}} completely to the {side} side",
        "%": f"pan {{s}} {{n}}% to the {side}",
    }


def _strengths(effect: str) -> dict[str, str]:
    strengths = zip(DEGREES, ("medium", "light", "heavy"), strict=True)
    return {degree: f"apply {strength} {effect} to {{s}}" for degree, strength in strengths}


def _always(description: str, *degrees: str) -> dict[str, str]:
    return dict.fromkeys(degrees or DEGREES, description)


# For each action, its description at each degree or with each unit. What is not listed gets no proposal:
# "remove a little of the voice" must not become a mute.
ACTIONS: dict[str, dict[str, str]] = {
    "up": _level("increase", "up"),
    "down": _level("decrease", "down"),
    "mute": _always("mute {s}", "", "lot"),
    "solo": _always("separate {s}", "", "lot"),
    "karaoke": {"": "mute vocals"},
    "acappella": {"": "separate vocals"},
    "left": _pan("left"),
    "right": _pan("right"),
    "centre": _always("set the width of {s} to 0%", "", "lot"),
    "wider": _always("set the width of {s} to 150%"),
    "narrower": _always("set the width of {s} to 50%"),
    "reverb": _always("add plate reverb to {s} at -15 dB") | {"lot": "add hall reverb to {s} at -6 dB"},
    "dry": _always("remove reverb from {s}"),
    "echo": _always("add echo of 250 ms to {s}") | {"ms": "add echo of {n} ms to {s}"},
    "brighter": _equaliser("boost", 4, "above 6 kHz"),
    "darker": _equaliser("cut", 4, "above 6 kHz"),
    "warmer": _equaliser("boost", 3, "at 250 Hz"),
    "clearer": _equaliser("boost", 3, "at 3 kHz"),
    "low_cut": {"": "apply highpass at {low} Hz to {s}", "hz": "apply highpass at {n} Hz to {s}"},
    "lowpass": {"": "apply medium lowpass to {s}", "hz": "apply lowpass at {n} Hz to {s}"},
    "compress": _strengths("compression"),
    "distort": _strengths("distortion"),
    "de_ess": _always("de-ess {s}"),
    "duck": {"": "duck {s} under vocals by 9 dB", "db": "duck {s} under vocals by {n} dB"},
    "fade_in": {"": "fade in {s} over 3 s", "seconds": "fade in {s} over {n} s"},
    "fade_out": {"": "fade out {s} over 3 s", "seconds": "fade out {s} over {n} s"},
    "normalise": {"lufs": "normalise to -{n} LUFS"},
}
# A word is filler, joins two sources, asks for something that is not listed here, or is one of the above.
FILLER, AND, OTHER = "filler", "and", "other"
WORD_LABELS = (FILLER, AND, OTHER, *DEGREES[1:], *SOURCES, *ACTIONS)
REQUEST_LABELS = (OTHER, *ACTIONS)

_SIGNS = {"up": ("", "+"), "down": ("", "-"), "duck": ("", "-"), "normalise": ("-",)}


class Gist(NamedTuple):
    action: str
    sources: tuple[str, ...]
    degree: str


def describe(gist: Gist, amounts: Mapping[str, Amount], span: str) -> str | None:
    """The description, if it has a place for every source, degree and amount of the request."""
    if len(amounts) > 1:
        return None
    unit, amount = next(iter(amounts.items()), (gist.degree, Amount(0, "")))
    template = ACTIONS[gist.action].get(unit)
    if not template or amount.sign not in _SIGNS.get(gist.action, ("",)) or not _takes(gist, template):
        return None
    lows = {40 if source in ("bass", "drums") else 100 for source in gist.sources}
    if "{low}" in template and (len(lows) > 1 or {"music", "everything"} & {*gist.sources}):
        return None
    named = ", ".join(SOURCES[source] for source in gist.sources)
    return f"{template.format(s=named, n=f'{amount.value:.10g}', low=min(lows, default=0))} {span}".strip()


def _takes(gist: Gist, template: str) -> bool:
    if "{s}" not in template:
        return not gist.sources or (gist.action, gist.sources) == ("normalise", ("everything",))
    if "everything" in gist.sources:  # Muting everything is likelier to be half of "everything except".
        return len(gist.sources) == 1 and gist.action not in ("mute", "solo", "duck")
    return bool(gist.sources)
