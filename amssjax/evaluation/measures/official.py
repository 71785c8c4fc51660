"""The official tool, `museval`: its four measures, its JSON files and the folders that its command reads."""

import shutil
from collections.abc import Mapping
from types import ModuleType

import numpy as np

from amssjax.errors import UserError
from amssjax.evaluation.measures.metrics import Audio, median_of_frames

MEASURES = ("SDR", "ISR", "SIR", "SAR")
FIELDS = tuple(f"museval_{measure.lower()}" for measure in MEASURES)


def subset_folder(split: str) -> str:
    """`museval` knows two folders; MUSDB18's validation tracks lie in `train`."""
    return "test" if split == "test" else "train"


def load_museval() -> ModuleType:
    missing = [program for program in ("ffmpeg", "ffprobe") if not shutil.which(program)]
    if missing:
        raise UserError(
            f"museval needs {' and '.join(missing)} on PATH. Install FFmpeg, or leave out --museval:"
            " the SDR is the same without it."
        )
    import museval

    # For a singular system, which a mono stem gives, museval 0.4.1 names a module that NumPy has dropped.
    if not hasattr(np.linalg, "linalg"):
        setattr(np.linalg, "linalg", np.linalg)  # noqa: B010
    return museval


def run_museval(
    track: str, targets: Mapping[str, Audio], estimates: Mapping[str, Audio], sample_rate: int
) -> tuple[dict[str, dict[str, float | None]], str]:
    """Scores the estimated stems jointly. Returns each one's medians, and the text of `museval`'s file."""
    museval = load_museval()
    signals = np.array([[targets[name] for name in estimates], list(estimates.values())], np.float64)
    if np.array_equal(signals[..., 0], signals[..., 1]):
        signals = signals[..., :1]
    results = museval.evaluate(*signals, win=sample_rate, hop=sample_rate)
    store = museval.TrackStore(track_name=track, win=1.0, hop=1.0)
    medians = {}
    for name, frames in zip(estimates, np.swapaxes(results, 0, 1), strict=True):
        store.add_target(name, dict(zip(MEASURES, frames.tolist(), strict=True)))
        medians[name] = dict(zip(FIELDS, map(median_of_frames, frames), strict=True))
    return medians, store.json
