"""Rewrites an edit in the terms that a network was trained on, or refuses it."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any

from amssjax.effects.edit import Edit
from amssjax.effects.generate import cannot_generate
from amssjax.effects.paper.taught import EXTRA_TASKS
from amssjax.effects.paper.terms import levels
from amssjax.effects.tasks import FILTERS, GAINS, PAPER_TASKS, Task
from amssjax.errors import UserError
from amssjax.language.wording import describe

_DOUBLING = 20 * math.log10(2)
_ROUNDING = 0.005  # Of dB: "6.02 dB" is a doubling, and "6 dB" is not.


def reword(
    edit: Edit, corpus: tuple[str, ...], sources: Collection[str], tasks: Collection[str]
) -> tuple[Edit, ...]:
    """Edits equal to `edit` that name only `sources` and `tasks`, of the `corpus`'s sources."""
    if edit.effect.generates:
        raise cannot_generate("This model", edit.task)
    tasks = [task for task in (*PAPER_TASKS, *EXTRA_TASKS) if task in tasks]
    if edit.task in (Task.separate, Task.mute):
        rest = tuple(source for source in corpus if source not in edit.sources)
        opposite = Edit(Task.mute if edit.task == Task.separate else Task.separate, rest, span=edit.span)
        for option in (edit, opposite):
            if option.sources and option.task in tasks and set(option.sources) <= set(sources):
                return (option,)
        if not rest and edit.task == Task.separate:
            return ()
    problem = f"This model cannot do '{describe(edit)}'"
    if edit.task not in tasks:
        advice = "" if edit.task is Task.dereverb else " A model that separates can do it."
        raise UserError(
            f"{problem}: it has not learnt the task '{edit.task}'. It knows: {', '.join(tasks)}.{advice}"
        )
    if unknown := [source for source in edit.sources if source not in sources]:
        known = ", ".join(source for source in corpus if source in sources)
        raise UserError(f"{problem}: it has not learnt to edit {', '.join(unknown)}. It can edit: {known}.")
    if edit.task in EXTRA_TASKS and edit.effect not in EXTRA_TASKS[edit.task]:
        nearest: tuple[Edit, ...] = _nearest_equaliser(edit)
        raise UserError(
            f"{problem}: it knows fixed amounts only. "
            + (f"The nearest is '{describe(*nearest)}'." if nearest else "A model that separates can do it.")
        )
    if edit.amount is None:
        return (edit,)
    nearest, exact = _nearest(edit, edit.amount)
    nearest = tuple(dataclasses.replace(step, span=edit.span) for step in nearest)
    if not exact:
        raise UserError(f"{problem}: it knows fixed amounts only. The nearest is '{describe(*nearest)}'.")
    return nearest


def _nearest_equaliser(edit: Edit) -> tuple[Edit, ...]:
    """The taught one of the same shape and direction that is nearest in frequency, if there is one."""

    def shape(effect: Any) -> tuple[object, ...]:
        return type(effect), getattr(effect, "side", None), effect.decibels < 0

    asked: Any = edit.effect
    options: list[Any] = [effect for effect in EXTRA_TASKS[edit.task] if shape(effect) == shape(asked)]
    options.sort(key=lambda effect: abs(math.log(effect.hertz / asked.hertz)))
    return tuple(Edit(effect, edit.sources, edit.span) for effect in options[:1])


def _nearest(edit: Edit, amount: float) -> tuple[tuple[Edit, ...], bool]:
    """The paper's edits that come nearest to an amount, and whether they meet it."""
    if edit.task in GAINS:
        times = round(amount / _DOUBLING)
        exact = abs(amount - times * _DOUBLING) < _ROUNDING
        return (Edit(edit.task, edit.sources),) * (times if exact else max(times, 1)), exact
    options = [Edit(edit.task, edit.sources, level) for level in levels(edit.task)]
    if edit.task not in FILTERS:
        best = min(options, key=lambda option: abs(option.position - edit.position))
        return (best,), best.position == edit.position
    groups: dict[str | None, list[str]] = {}
    exact = True
    for source in edit.sources:
        best = min(options, key=lambda option: abs(math.log(option.cutoff(source) / amount)))
        groups.setdefault(best.level, []).append(source)
        exact &= best.cutoff(source) == amount
    return tuple(Edit(edit.task, tuple(named), level) for level, named in groups.items()), exact
