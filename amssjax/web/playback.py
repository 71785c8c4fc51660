"""The lanes that the browser plays, block by block, and the waveforms that it draws."""

import hashlib
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from amssjax.audio import to_stereo
from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks
from amssjax.editing.editor import Editor
from amssjax.effects.edit import Edit
from amssjax.effects.feedback import Feedback
from amssjax.effects.level.gain import Separate
from amssjax.effects.span import Span
from amssjax.web.lanes import Lane, Setting, common_gain, edits_for
from amssjax.web.song import Song
from amssjax.workflows.editing.recordings import Progress

_COLUMNS = 1024  # A waveform has at least this many, if the song has as many samples.

Recipe = tuple[tuple[str, ...], bool]  # The descriptions that give a lane, and whether it is in stereo.


class Rendering:
    """Stereo audio in a temporary file, which can be read while it grows."""

    def __init__(self, scratch: Path) -> None:
        self.samples, self._lock = 0, threading.Lock()
        self.notes: list[str] = []  # From the edits that made it.
        self._file = tempfile.TemporaryFile(dir=scratch, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, block: np.ndarray) -> None:
        data = np.asarray(to_stereo(block), "<f4").tobytes()
        with self._lock:
            self._file.seek(8 * self.samples)
            while data:
                data = data[self._file.write(data) :]
            self.samples += len(block)

    def block(self, start: int) -> np.ndarray:
        with self._lock:
            self._file.seek(8 * start)
            return np.frombuffer(self._file.read(8 * BLOCK), "<f4").reshape(-1, 2)


class Playback:
    """The lanes after the `rendered` edits. One that they leave alone is read from the song's stems."""

    in_lanes = True  # Whether `block` gives the lanes, or else their finished mix.

    def __init__(
        self, editor: Editor, song: Song, lanes: Sequence[Lane], rendered: Sequence[Edit], stereo: bool
    ) -> None:
        self._editor, self._song, self._lanes, self.stereo = editor, song, lanes, stereo
        self.key = digest(editor.fingerprint, stereo, list(map(str, rendered)))
        # Normalising is one gain for all lanes. Rendered into them, each would measure the whole mix again.
        self._gain: float | None = 1.0
        self._normalising: tuple[Callable[[Blocks, int], float], Playback] | None = None
        self._measured: tuple[str, ...] = ()  # What decides the gain: the mix before, and the edit.
        place = common_gain(rendered) if editor.parts else None
        if place is not None and (measure := rendered[place].effect.overall_gain):
            measured = Playback(editor, song, lanes, rendered[:place], stereo)
            self._gain, self._normalising = None, (measure, measured)
            self._measured = measured.key, str(rendered[place])
            rendered = [*rendered[:place], *rendered[place + 1 :]]
        self._recipes = {lane: (texts, stereo) for lane in lanes if (texts := self._texts(lane, rendered))}
        self._renderings: dict[Recipe, Rendering] = {}

    @property
    def samples(self) -> int:
        return self._song.samples

    @property
    def timing(self) -> list[list[float]] | None:
        """The start and end of each part that plays, in the song and in the blocks. None if not yet known."""
        return [[0, self.samples, 0, self.samples]]

    def _texts(self, lane: Lane, rendered: Sequence[Edit]) -> tuple[str, ...]:
        """The descriptions that render a lane, or the group that it completes, or if hidden the whole mix."""
        lane = lane.completes or lane
        if not (own := edits_for(lane, rendered)):
            return ()
        return tuple(map(str, (*own, Edit(Separate(), lane.sources)) if lane.shown else rendered))

    def reuse(self, earlier: Sequence["Playback"]) -> None:
        """Takes over the finished lanes and the measured gain, where the edits behind them are the same."""
        if self._normalising:
            self._normalising[1].reuse(earlier)
        for other in earlier:
            if self._gain is None and other._measured == self._measured:
                self._gain = other._gain
            for recipe, rendering in other._renderings.items():
                if rendering.samples == self._song.samples and recipe in self._recipes.values():
                    self._renderings[recipe] = rendering

    def render(self, scratch: Path, progress: Progress) -> None:
        """The missing lanes advance together, so that the start can be heard before the end is done."""
        if self._normalising and self._gain is None:
            measure, measured = self._normalising
            measured.render(scratch, progress)
            self.reuse([measured])
            self._gain = measure(measured._mix(progress), self._song.sample_rate)
        song, queues = self._song, {}
        fresh = {r: Rendering(scratch) for r in self._recipes.values() if r not in self._renderings}
        self._renderings = self._renderings | fresh
        for recipe, rendering in fresh.items():
            # With a network that reads descriptions, mono turns into stereo only at the edit that pans.
            blocks = map(to_stereo, song.blocks()) if self.stereo and self._editor.parts else song.blocks()
            rate, feedback = song.sample_rate, Feedback(rendering.notes.append)
            edited = self._editor.edit_blocks(
                blocks, rate, recipe[0], Span(), song, once=True, samples=song.samples, feedback=feedback
            )
            queues[rendering] = BlockQueue(edited)
        for start in range(0, song.samples if queues else 0, BLOCK):
            for rendering, queue in queues.items():
                progress(start, song.samples)
                rendering.append(queue.read(min(BLOCK, song.samples - start)))
        for queue in queues.values():
            queue.ended()  # Some notes come at the end.

    def _mix(self, progress: Progress) -> Blocks:
        """The sum of the lanes, in the channels of the result."""
        for start in range(0, self._song.samples, BLOCK):
            progress(start, self._song.samples)
            blocks = self.block(start)
            assert blocks is not None
            total = sum(blocks[2:], blocks[1])
            yield total if self.stereo else total.mean(axis=1, keepdims=True)

    def block(self, start: int) -> list[np.ndarray] | None:
        """The original and then each lane, in stereo. None if the rendering has not come so far."""
        return self._lanes_at(start)

    def _lanes_at(self, start: int) -> list[np.ndarray] | None:
        if (gain := self._gain) is None or (blocks := self._before_gain(start)) is None:
            return None
        return blocks if gain == 1 else [blocks[0], *(np.float32(gain) * block for block in blocks[1:])]

    def _before_gain(self, start: int) -> list[np.ndarray] | None:
        renderings = {lane: self._renderings.get(recipe) for lane, recipe in self._recipes.items()}
        found = {lane: one.block(start) for lane, one in renderings.items() if one and one.samples > start}
        if len(found) < len(renderings):
            return None
        *stems, rest = self._lanes
        original = to_stereo(self._song.mixture(start))
        needed = [lane for lane in stems if lane not in found or rest not in found]
        plain = {lane: self._stem(lane, start, original) for lane in needed}
        blocks = plain | found if rest in found else plain | found | {rest: original - sum(plain.values())}
        for lane in found:
            blocks[lane] = blocks[lane] - sum(blocks[one] for one in self._lanes if lane.rendered_with(one))
        return [original, *(blocks[lane] for lane in self._lanes)]

    def _stem(self, lane: Lane, start: int, original: np.ndarray) -> np.ndarray:
        first, *others = (
            sign * (self._song.stem(name, start) if name else original) for name, sign in lane.terms
        )
        stem = sum(others, first)
        return stem if self.stereo else to_stereo((stem[:, :1] + stem[:, 1:]) / 2)

    def overview_key(self, settings: Sequence[Setting]) -> str:
        return digest(self.key, [setting.as_json() for setting in settings])

    def overview(self, settings: Sequence[Setting], progress: Progress) -> dict[str, Any]:
        """The peak in each column: of the original, of each lane before its controls, and of the mix."""
        samples, columns = self._song.samples, []
        width = min(1 << max((samples // _COLUMNS).bit_length() - 1, 0), BLOCK)
        for start in range(0, samples, BLOCK):
            progress(0, None)
            blocks = self._lanes_at(start)
            assert blocks is not None
            mix = sum(setting.applied(block) for block, setting in zip(blocks[1:], settings, strict=True))
            columns.append([column_peaks(one, width) for one in (*blocks, np.asarray(mix))])
        peaks = np.nan_to_num(np.concatenate(columns, axis=1)).astype(float)
        original, *lanes, edited = peaks.round(4).tolist()
        return {
            "key": self.overview_key(settings),
            "samples_per_column": width,
            "original": original,
            "lanes": lanes,
            "mix": edited,
            "peak": peaks[-1].max(),
            "notes": list(dict.fromkeys(note for one in self._renderings.values() for note in one.notes)),
        }


def column_peaks(block: np.ndarray, width: int) -> np.ndarray:
    return np.maximum.reduceat(np.abs(block).ravel(), np.arange(0, block.size, 2 * width))


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
