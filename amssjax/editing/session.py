"""Its class is beside the editor."""

from amssjax.editing.editor import Session

__all__ = ["Session"]
