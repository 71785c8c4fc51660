"""The first release's two calls for activity. Only `former_names` refers to them."""

from collections.abc import Sequence

from amssjax import files
from amssjax.dsp.streams import Blocks
from amssjax.editing.activity import THRESHOLD, Interval, check_gap, measure_levels
from amssjax.editing.editor import Editor
from amssjax.editing.listener import LevelListener
from amssjax.workflows.editing.activity import measure_file
from amssjax.workflows.editing.recordings import FileOptions, Progress


def detect(
    blocks: Blocks, sample_rate: int, names: Sequence[str], threshold: float = THRESHOLD, min_gap: float = 0.0
) -> list[Interval]:
    return measure_levels(blocks, sample_rate, names).intervals(threshold, min_gap)


def find_activity(
    editor: Editor,
    path: files.PathLike,
    *,
    source: str | None = None,
    threshold: float = THRESHOLD,
    min_gap: float = 0.0,
    downmix: bool = False,
    progress: Progress | None = None,
) -> list[Interval]:
    check_gap(min_gap)
    curves = measure_file(
        LevelListener(editor, source, threshold), path, FileOptions(downmix=downmix), progress
    )
    return curves.intervals(threshold, min_gap)
