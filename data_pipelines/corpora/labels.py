"""When a source is active: from label files, or from its true stem. The frames are MIR-1K's."""

import dataclasses
import logging
import math
import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from etils import epath
from jaxtyping import Bool, Float

from amssjax import files
from amssjax.errors import UserError

HOP_SECONDS = 0.02  # A frame is two hops long, and the first starts with the audio.
SUFFIXES = (".vocal", ".txt", ".lab")

Flags = Bool[np.ndarray, " frames"]
Stretch = tuple[float, float]

_SINGING = ("vocals", "vocal", "voice", "vox", "sing", "singing")
_SLACK_FRAMES = 5  # A lossy codec may change a recording's length by so much.
_BELOW_PEAK, _SILENCE = 0.04, 0.001
_TIME = r'"?(\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?|\.\d+)"?'
_STRETCH = re.compile(rf"{_TIME}\s+{_TIME}(?:\s+(.*))?")

_log = logging.getLogger(__name__)


def frame_times(seconds: float) -> Float[np.ndarray, " frames"]:
    """The centres of the whole frames in a recording."""
    return HOP_SECONDS * np.arange(1, math.floor(seconds / HOP_SECONDS + 1e-6))


def frames_within(stretches: Iterable[Stretch], seconds: float) -> Flags:
    times = frame_times(seconds).round(6)
    flags = np.zeros(len(times), bool)
    for stretch in stretches:
        flags[slice(*times.searchsorted(stretch))] = True
    return flags


def frame_levels(mono: Float[np.ndarray, " samples"], sample_rate: int) -> Float[np.ndarray, " frames"]:
    """The RMS of each frame."""
    energy = np.r_[0, np.cumsum(np.square(mono, dtype=np.float64))]
    times = frame_times(len(mono) / sample_rate)
    start, end = (np.rint((times + side * HOP_SECONDS) * sample_rate).astype(int) for side in (-1, 1))
    return np.sqrt((energy[end] - energy[start]) / (end - start))


def stem_labels(mono: Float[np.ndarray, " samples"], sample_rate: int) -> Flags:
    """The frames within 28 dB of a true stem's loudest, and above -60 dB."""
    levels = frame_levels(mono, sample_rate)
    return levels > max(_BELOW_PEAK * levels.max(initial=0), _SILENCE)


@dataclasses.dataclass(frozen=True)
class Labels:
    """The stretches of a label file, in seconds. `frames` is its length, if it has a line for each frame."""

    path: epath.Path
    stretches: tuple[Stretch, ...]
    frames: int | None = None

    def flags(self, seconds: float) -> Flags:
        """A flag for each frame. Refuses labels that do not fit a recording of this length."""
        flags, advice = frames_within(self.stretches, seconds), "Check that they belong together."
        if self.frames is not None and abs(self.frames - len(flags)) > _SLACK_FRAMES:
            raise UserError(
                f"{self.path} labels {self.frames} frames, but its recording has {len(flags)}, "
                f"{1000 * HOP_SECONDS:g} ms apart. {advice}"
            )
        if (last := max(self.stretches, default=(0, 0))[0]) > seconds + _SLACK_FRAMES * HOP_SECONDS:
            raise UserError(
                f"{self.path} has a label at {last:g} s, but its recording ends at {seconds:g} s. {advice}"
            )
        return flags


class LabelFolder:
    """Label files, each named after its recording."""

    def __init__(self, path: files.PathLike) -> None:
        if not (folder := files.as_path(path)).is_dir():
            raise UserError(f"There is no folder of labels {path}. Check the path.")
        self._files: dict[str, list[epath.Path]] = {}
        for file in sorted(folder.iterdir()):
            if file.suffix.lower() in SUFFIXES:
                self._files.setdefault(file.stem, []).append(file)

    def find(self, name: str) -> epath.Path | None:
        match self._files.get(name, []):
            case [first, second, *_]:
                raise UserError(f"Both {first} and {second.name} label {name}. Remove one.")
            case found:
                return found[0] if found else None


def read_labels(path: files.PathLike, source: str, others: Collection[str] = ()) -> Labels:
    """A `.vocal` file, or Audacity's or Jamendo's. The labels of the `others` sources are skipped."""
    file = files.as_path(path)
    lines = [(n, line.strip(" \t\xa0\ufeff\u200b\x1a")) for n, line in enumerate(files.read_lines(file), 1)]
    rows = [(f"{path}, line {n}", line) for n, line in lines if line]
    if file.suffix.lower() != ".vocal":
        if not rows:
            _log.warning("%s is empty, so %s counts as silent throughout.", path, source)
        return Labels(file, tuple(_stretches(rows, source, others)))
    flags = [_flag(place, line) for place, line in rows]
    edges = np.flatnonzero(np.diff([0, *flags, 0])).reshape(-1, 2)
    return Labels(file, tuple(map(tuple, ((edges + 0.5) * HOP_SECONDS).tolist())), len(flags))


def _flag(place: str, line: str) -> int:
    if not (match := re.fullmatch(r'"?([01])(?:[.,]0*)?(?:[eE]\+?0+)?"?', line)):
        raise UserError(f"{place} is {line!r:.40}. Write 1 for a frame with singing, and 0 for one without.")
    return int(match[1])


def _stretches(rows: Iterable[tuple[str, str]], source: str, others: Collection[str]) -> Iterator[Stretch]:
    names = {source.casefold(), *(_SINGING if source == "vocals" else ())}
    silent = {no + name for name in names for no in ("no", "no_", "no ")} | set(map(str.casefold, others))
    for place, line in rows:
        if line.startswith("\\"):  # Audacity's frequency range of the label above.
            continue
        if not (match := _STRETCH.fullmatch(line)):
            raise UserError(f"{place} is {line!r:.40}. Write start, end and text between tabs, in seconds.")
        start, end = (float(time.replace(",", ".")) for time in match.groups()[:2])
        text = " ".join((match[3] or "").strip('"').casefold().split())
        if text and text not in names | silent:
            raise UserError(
                f"{place} has the text {match[3]!r:.40}. Write '{source}' or nothing where that sounds, "
                "and remove other labels."
            )
        if not text or text in names:
            if not start < end < math.inf:
                raise UserError(f"{place} runs from {start:g} s to {end:g} s. Give an end after the start.")
            yield start, end
