"""The benchmark's rows, and the input and target of a row on a track."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from amssjax.effects.render import render
from amssjax.effects.rooms import RecordedRoom
from amssjax.errors import UserError, did_you_mean
from amssjax.evaluation.extra_tasks import EXTRA_TASKS, extra_edits
from amssjax.evaluation.fixed_filter import best_filtered
from amssjax.evaluation.measures import metrics
from amssjax.evaluation.measures.metrics import Audio
from amssjax.evaluation.measures.mfcc import mfcc
from amssjax.evaluation.rooms import reverb_of
from amssjax.language import PAPER_TASKS, Edit, Grammar, Task

MUSDB_INSTRUMENTS = ("vocals", "drums", "bass")

_LEVELS = {
    Task("pan_left"): "completely",
    Task("pan_right"): "completely",
    Task("lowpass"): "heavy",
    Task("highpass"): "heavy",
}


@dataclasses.dataclass(frozen=True)
class Row:
    """One description. `stem` names the source that is its target; `joint` marks MUSDB18's four rows."""

    description: str
    edit: Edit
    stem: str | None = None
    joint: bool = False
    extra_task: str | None = None

    @property
    def task(self) -> str:
        return self.extra_task or str(self.edit.task)


def parse_tasks(words: Iterable[str] | None) -> tuple[str, ...]:
    """Task names from words that may hold comma-separated lists, in a fixed order. None means the paper's."""
    paper = tuple(task.value for task in PAPER_TASKS)
    if words is None:
        return paper
    known, groups = (*paper, *EXTRA_TASKS), {"benchmark": paper, "extra": EXTRA_TASKS}
    names = [name for word in words for name in word.lower().replace("-", "_").replace(",", " ").split()]
    names = [task for name in names for task in groups.get(name, [name])]
    for name in names or [""]:
        if name not in known:
            raise UserError(f"The benchmark has no task '{name}'. {did_you_mean(name, [*known, *groups])}")
    return tuple(name for name in known if name in names)


def benchmark_rows(sources: Sequence[str], tasks: Sequence[str] = ()) -> list[Row]:
    """Each source alone under the nine tasks, and the paper's way to `other` if the sources are MUSDB18's.

    The rows of any extra tasks among `tasks` follow.
    """
    grammar = Grammar(sources)
    musdb = set(sources) == {*MUSDB_INSTRUMENTS, "other"}
    rows = []
    for task in PAPER_TASKS:
        for source in sources:
            edit = Edit(task, (source,), _LEVELS.get(task))
            stem = source if task == "separate" else None
            rows.append(Row(grammar.describe(edit), edit, stem, musdb and stem in MUSDB_INSTRUMENTS))
        if musdb and task == "mute":
            edit = Edit(task, MUSDB_INSTRUMENTS)
            rows.append(Row(grammar.describe(edit), edit, "other", joint=True))
    for name in (name for name in EXTRA_TASKS if name in tasks):
        rows += [Row(grammar.describe(edit), edit, extra_task=name) for edit in extra_edits(name, sources)]
    return rows


def scoring_groups(rows: Sequence[Row], tasks: Sequence[str]) -> list[list[Row]]:
    """The rows that `tasks` need. MUSDB18's four stay together, so that no score depends on `tasks`."""
    joint = [row for row in rows if row.joint]
    alone = [[row] for row in rows if not row.joint and row.task in tasks]
    return [joint, *alone] if any(row.task in tasks for row in joint) else alone


@dataclasses.dataclass(frozen=True, eq=False)
class StemTrack:
    """A track's true stems."""

    name: str
    stems: Mapping[str, Audio]
    sample_rate: int
    room: RecordedRoom | None = None  # For dereverb, in place of the benchmark's reverb.

    @property
    def samples(self) -> int:
        return len(next(iter(self.stems.values())))

    @functools.cached_property
    def silent(self) -> set[str]:
        return {source for source, stem in self.stems.items() if metrics.is_silent(stem)}


class Triple:
    """A description with its input and exact target, and the cached values that all systems' scores use."""

    def __init__(self, row: Row, recording: StemTrack, effects: str) -> None:
        self.row, self.recording, self.effects = row, recording, effects
        self.sample_rate = recording.sample_rate

    @functools.cached_property
    def _rendered(self) -> tuple[Audio, Audio]:
        stems, room = self.recording.stems, self.recording.room
        if room is None or self.row.task != Task.dereverb:
            return render(stems, [self.row.edit], self.sample_rate, self.effects)
        dry = render(stems, [], self.sample_rate, self.effects)[1]
        return sum(
            (reverb_of(stems[name], room, self.sample_rate) for name in self.row.edit.sources), dry
        ), dry

    @property
    def input(self) -> Audio:
        return self._rendered[0]

    @property
    def target(self) -> Audio:
        return self._rendered[1]

    def from_stems(self, stems: Mapping[str, Audio]) -> Audio:
        """The same edit, made from estimates of the stems."""
        return render(stems, [self.row.edit], self.sample_rate, self.effects)[1]

    @functools.cached_property
    def obstacle(self) -> str | None:
        """Why no system can be scored on this triple, or None."""
        if self.recording.samples < self.sample_rate:
            return "the track is shorter than one second"
        if self.row.edit.sources and self.recording.silent.issuperset(self.row.edit.sources):
            return f"the track has only silence for {', '.join(self.row.edit.sources)}"
        return "the target is silent" if metrics.is_silent(self.target) else None

    @functools.cached_property
    def best_filtered(self) -> Audio:
        return best_filtered(self.input, self.target, self.sample_rate)

    @functools.cached_property
    def target_mfcc(self) -> np.ndarray:
        return mfcc(self.target, self.sample_rate)

    @functools.cached_property
    def input_mfcc(self) -> np.ndarray:
        return mfcc(self.input, self.sample_rate)

    @functools.cached_property
    def input_si_sdr(self) -> float:
        return metrics.si_sdr(self.target, self.input)
