"""The language of edits: text to `Edit`, `Edit` to text, and the vocabulary that a network reads."""

from amssjax.effects.edit import Edit
from amssjax.effects.tasks import PAPER_TASKS, Task
from amssjax.language.grammar import Grammar
from amssjax.language.refusal import Reason, Refusal
from amssjax.language.tokens import encode

__all__ = ["PAPER_TASKS", "Edit", "Grammar", "Reason", "Refusal", "Task", "encode"]
