"""The effects that a network which reads descriptions can be taught, beyond the paper's."""

from amssjax.effects.effect import LEVELS, Effect
from amssjax.effects.paper.terms import effect_of, levels
from amssjax.effects.tasks import Task
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Bell, Equaliser, Shelf

# A model file names only its tasks, so what a task holds must never change.
EXTRA_TASKS: dict[str, tuple[Effect, ...]] = {
    Distort.task: tuple(map(Distort, LEVELS)),
    Equaliser.task: (  # What the everyday words mean.
        Shelf(4, 6000, "above"),
        Shelf(-4, 6000, "above"),
        Shelf(3, 10000, "above"),
        Shelf(-5, 150, "below"),
        Bell(3, 250),
        Bell(-4, 300),
        Bell(-4, 1000),
        Bell(3, 3000),
        Bell(-4, 3500),
    ),
}
TASKS: tuple[str, ...] = (*Task, *EXTRA_TASKS)


def effects_of(task: str) -> tuple[Effect, ...]:
    """One of `TASKS` at each of its levels."""
    return EXTRA_TASKS.get(task) or tuple(effect_of(task, level) for level in levels(task))


def task_named(name: str) -> str:
    """A `Task`, or one of `EXTRA_TASKS`. Any other name is a ValueError."""
    return name if name in EXTRA_TASKS else Task(name)


def is_audible(effect: Effect, sample_rate: int) -> bool:
    """Whether a network at that rate can hear it, and so learn it."""
    return effect.task not in EXTRA_TASKS or not effect.aim or 2 * effect.aim.hertz < sample_rate
