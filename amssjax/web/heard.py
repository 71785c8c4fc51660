"""The stems as they play: after the edits and the controls, so that they sum to the mix."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks
from amssjax.editing.editor import Editor
from amssjax.effects.context import Context
from amssjax.effects.feedback import Feedback
from amssjax.effects.finishing import Finishing
from amssjax.effects.span import Span
from amssjax.web.edit_list import EditList
from amssjax.web.lanes import Setting
from amssjax.web.playback import Playback
from amssjax.web.song import Song
from amssjax.workflows.editing.recordings import Progress


@dataclasses.dataclass(frozen=True)
class Heard:
    """A project at one moment. `playback` holds its lanes, and need not be rendered yet."""

    editor: Editor
    song: Song
    listed: EditList
    playback: Playback
    settings: Sequence[Setting]

    @property
    def names(self) -> Sequence[str]:
        return [lane.name for lane in self.listed.lanes if lane.shown] or self.editor.stems().names

    @property
    def notes(self) -> list[str]:
        if not self.editor.parts:
            return []
        edits = [e for e in self.listed.edits if e.effect.finishes and not e.effect.changes_length]
        return [f"'{edit}' acts on the finished mix, so the stems lack it." for edit in edits]

    def stems(self, scratch: Path, progress: Progress) -> Blocks:
        """`[samples, names, channels]`."""
        song, editor = self.song, self.editor
        if not editor.parts:  # There are no lanes, so the edited mix is separated.
            mix = editor.edit_blocks(song.blocks(), song.sample_rate, self.listed.descriptions, Span(), song)
            yield from editor.separate_blocks(mix, song.sample_rate, editor.stems())
            return
        self.playback.render(scratch, lambda done, total: progress(0, None))
        context = Context(song.sample_rate, samples=song.samples, feedback=Feedback(lambda note: None))
        timeline = Finishing([self.listed.edits]).timeline(song.blocks, context)
        queues = [BlockQueue(timeline.apply(self._stem(index))) for index in range(len(self.names))]
        while not queues[0].ended():
            stems = np.stack([queue.read(BLOCK) for queue in queues], axis=1)
            yield stems if self.playback.stereo else stems.mean(axis=2, keepdims=True)

    def _stem(self, index: int) -> Blocks:
        """What the estimates miss goes to the last stem that is heard."""
        shown = [place for place, lane in enumerate(self.listed.lanes) if lane.shown]
        takes_rest = max((place for place in shown if not self.settings[place].silent), default=shown[-1])
        own = [shown[index], *(range(len(shown), len(self.settings)) if shown[index] == takes_rest else ())]
        for start in range(0, self.song.samples, BLOCK):
            blocks = self.playback.block(start)
            assert blocks is not None
            yield np.sum([self.settings[place].applied(blocks[1 + place]) for place in own], axis=0)
