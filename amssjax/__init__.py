"""Edit one instrument inside a mixed recording from a sentence.

    editor = amssjax.load()
    edited = editor.edit(audio, sample_rate, "decrease the volume of drums")

The names in `__all__` are the public Python interface; the submodules are internal.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from amssjax import former_names
from amssjax.errors import UserError

if TYPE_CHECKING:
    from collections.abc import Mapping

    from amssjax.editing.editor import Editor

__version__ = "0.1.0"
__all__ = ["UserError", "load"]

former_names.install()


def load(
    path: str | os.PathLike[str] | None = None,
    *,
    precision: str | None = None,
    settings: Mapping[str, object] | None = None,
) -> Editor:
    """Opens a model as an editor.

    Args:
        path: A model file, local or `gs://`; a name that `amssjax models` lists; a folder in Demucs's hub
            layout; or `hf://OWNER/REPO[/FILE]`. The default is `$AMSSJAX_MODEL`, or else `htdemucs` or, if
            that cannot be downloaded, `builtin`, with a warning.
        precision: `float32` for true float32 products on an accelerator, `tf32` or `bfloat16`. The default
            is the model's own, usually `auto`: `tf32` on a GPU, and `bfloat16` on a TPU.
        settings: What `--set` takes, as in `{"overlap": 0.5}`.

    Raises:
        UserError: If the model is missing, damaged or unknown, or has no such setting.
    """
    from amssjax.editing.editor import Editor
    from amssjax.weights.loading import open_model

    return Editor(open_model(path).with_precision(precision).with_settings(settings))
