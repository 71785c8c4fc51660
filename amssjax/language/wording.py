"""Edits as text: the canonical wording, which each effect gives, and the paper's other wordings."""

import functools
import itertools
from collections.abc import Sequence

from amssjax.effects.edit import Edit
from amssjax.effects.paper.taught import EXTRA_TASKS
from amssjax.effects.quantities import format_number
from amssjax.effects.tasks import PAPER_TASKS, Task
from amssjax.language.notation import expand, read
from amssjax.language.paper.canonical import EXTENSIONS, PAPER
from amssjax.language.tokens import Words, split

_MAX_ORDERS = 24  # All the orders of up to four sources.
_SPELLINGS = {"db": "dB", "hz": "Hz"}


@functools.cache
def templates(task: Task, level: str | None = None, has_amount: bool = False) -> tuple[Words, ...]:
    """The wordings of an effect, canonical first, with `<sources>` and `<number>` still to fill in."""
    found = []
    for words, tags in expand(read(PAPER)) + expand(read(EXTENSIONS)):
        meaning = dict(tags)
        edit = Edit(Task(meaning["task"]), (), meaning.get("level"), 10 if "<number>" in words else None)
        if (edit.task, edit.level, edit.amount is not None) == (task, level, has_amount):
            found.append(words)
    return tuple(found)


def fill(template: Words, sources: Sequence[str], amount: float | None = None) -> str:
    slots = _SPELLINGS | {"<sources>": ", ".join(sources), "<number>": format_number(amount or 0)}
    return "".join(word if word == "%" else f" {slots.get(word, word)}" for word in template)[1:]


def describe(*edits: Edit) -> str:
    """The canonical wording of one edit, or of several in a row."""
    return "; ".join(map(str, edits))


def notes(*edits: Edit) -> str:
    """The frequencies and amounts that the canonical wordings leave out, in the order of the edits."""
    return "; ".join(filter(None, (edit.effect.note(edit.sources) for edit in edits)))


def wordings(edit: Edit) -> list[str]:
    """Every wording that a network is taught for an edit, canonical first."""
    orders = list(itertools.islice(itertools.permutations(edit.sources), _MAX_ORDERS))
    if edit.task in PAPER_TASKS and edit.amount is None and edit.span is None:
        return [fill(template, order) for template in templates(edit.task, edit.level) for order in orders]
    return [str(Edit(edit.effect, order, edit.span)) for order in orders]


def vocabulary_for(tasks: Sequence[str], paper: Words, max_words: int, sources: int) -> tuple[Words, int]:
    """The paper's vocabulary and longest wording, extended for those of `tasks` that it lacks."""
    phrases = [split(effect.wording("")) for task in tasks for effect in EXTRA_TASKS.get(task, ())]
    known = {split(entry) for entry in paper}
    added = dict.fromkeys(word for phrase in phrases for word in phrase if (word,) not in known)
    return (*paper, *added), max([max_words, *(len(phrase) + 2 * sources - 1 for phrase in phrases)])
