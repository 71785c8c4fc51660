"""Converts between effects and the paper's terms for them: a task, a level and an amount."""

from amssjax.effects.effect import LEVELS, Effect
from amssjax.effects.level.gain import Gain, Mute, Separate
from amssjax.effects.paper.effects import PaperFilter, PaperGain, PaperPan, PaperReverb
from amssjax.effects.space.reverb import Dereverb
from amssjax.effects.space.stereo import Pan
from amssjax.effects.tasks import FILTERS, GAINS, PANS, Task
from amssjax.effects.tone.filter import Filter

_PLAIN = {effect.task: effect for effect in (Separate(), Mute(), Dereverb(), PaperReverb())}


def levels(task: str) -> tuple[str | None, ...]:
    """The strengths at which the paper's language can ask for `task`."""
    if task in FILTERS:
        return LEVELS
    return (None, "completely") if task in PANS else (None,)


def effect_of(task: str, level: str | None = None, amount: float | None = None) -> Effect:
    """A task at a named `level` or by an `amount` (dB, Hz or percent), never both."""
    task = Task(task)
    if amount is not None:
        if level is not None or task not in GAINS + PANS + FILTERS:
            raise ValueError(f"{task} cannot have an amount{' beside a level' * (level is not None)}.")
        if task in FILTERS:
            return Filter(task.value, amount)
        signed = -float(amount) if task in (Task.decrease, Task.pan_left) else float(amount)
        return Gain(signed) if task in GAINS else Pan(signed)
    if level is not None and level not in levels(task):
        raise ValueError(f"{task} has no level '{level}'.")
    if task in FILTERS:
        return PaperFilter(task.value, level or "medium")
    if task in PANS:
        return PaperPan(task.removeprefix("pan_"), completely=level is not None)
    return PaperGain("up" if task is Task.increase else "down") if task in GAINS else _PLAIN[task]


def level_of(effect: Effect) -> str | None:
    if isinstance(effect, PaperPan):
        return "completely" if effect.completely else None
    return getattr(effect, "level", None)


def amount_of(effect: Effect) -> float | None:
    match effect:
        case Gain(amount) | Pan(amount) | Filter(_, amount):
            return abs(amount)
    return None
