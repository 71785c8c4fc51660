"""Edits and tasks, as the language uses them."""

from amssjax.effects.edit import Edit
from amssjax.effects.effect import Effect
from amssjax.effects.paper.tasks import FILTERS, GAINS, PANS, PAPER_TASKS, Task
from amssjax.effects.paper.taught import EXTRA_TASKS
from amssjax.effects.paper.terms import effect_of, levels

__all__ = ["FILTERS", "GAINS", "PANS", "PAPER_TASKS", "TASKS", "Edit", "Task", "effects_of", "levels"]

TASKS: tuple[str, ...] = (*Task, *EXTRA_TASKS)


def effects_of(task: str) -> tuple[Effect, ...]:
    """One of `TASKS` at each of its levels."""
    return EXTRA_TASKS.get(task) or tuple(effect_of(task, level) for level in levels(task))
