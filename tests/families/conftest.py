"""A family's tests train and edit, so they borrow the fixtures for both."""

from tests.editing.conftest import formula_editor, share_editor
from tests.training.conftest import run, run_in

__all__ = ["formula_editor", "run", "run_in", "share_editor"]
