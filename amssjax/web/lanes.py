"""Divides a list of edits between the server and the browser.

The browser applies volume, pan, mute and solo, as a matrix on each lane. The server renders everything
else into the lanes first.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from amssjax.editing.editor import Editor
from amssjax.effects.context import Context
from amssjax.effects.edit import Edit
from amssjax.effects.effect import Keyed
from amssjax.effects.generate import Generate
from amssjax.effects.level.gain import Gain, Mute, Separate
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.paper.effects import PaperGain, PaperPan
from amssjax.effects.space.reverb import Dereverb
from amssjax.effects.space.stereo import Pan

GAINS, PANS = (Gain, PaperGain), (Pan, PaperPan)


@dataclasses.dataclass(frozen=True)
class Lane:
    """A stem. One that is not `shown` has no controls: it holds what the others miss."""

    sources: tuple[str, ...]
    shown: bool = True
    follows: bool = True  # Whether a volume, pan or mute that names its sources reaches it.

    @property
    def name(self) -> str:
        return ", ".join(self.sources)

    def named_by(self, edit: Edit) -> bool:
        return set(self.sources) <= set(edit.sources)

    def changed_by(self, edit: Edit) -> bool:
        """False only if the edit surely leaves it alone."""
        if isinstance(edit.effect, Separate):
            return not (self.named_by(edit) and self.follows)
        return edit.effect.whole_mix or self.named_by(edit)


def lanes_of(editor: Editor) -> list[Lane]:
    """The last is the rest: the mixture without the others. With no stems, that is the whole mix."""
    if not editor.parts:
        return [Lane((), shown=False, follows=False)]  # With no sources of its own, every edit names it.
    trained = editor.model.trained_sources
    lanes = [Lane((source,)) for source in editor.sources if source in trained]
    if remainder := tuple(source for source in editor.sources if source not in trained):
        return [*lanes, Lane(remainder)]
    return [*lanes, Lane(editor.sources, shown=False, follows=is_complete(editor))]


def is_complete(editor: Editor) -> bool:
    """Whether the model's parts are meant to sum to the mixture."""
    return getattr(editor.model.interface, "complete", False)


def live_flags(edits: Sequence[Edit], lanes: Sequence[Lane]) -> list[bool]:
    """Which edits the browser applies: those of a control that would do the same at the end of the list."""
    flags: list[bool] = []
    rendered: list[Edit] = []
    for edit in reversed(edits):
        is_control = edit.span is None and isinstance(edit.effect, (*GAINS, *PANS, Mute, Separate))
        flags.append(len(lanes) > 1 and is_control and all(_commute(edit, e, lanes) for e in rendered))
        if not flags[-1]:
            rendered.append(edit)
    return flags[::-1]


def _commute(control: Edit, later: Edit, lanes: Sequence[Lane]) -> bool:
    if isinstance(later.effect, Keyed):
        return False
    meet = any(lane.changed_by(control) and lane.changed_by(later) for lane in lanes)
    return not meet or (later.effect.additive and not isinstance(control.effect, PANS))


def common_gain(rendered: Sequence[Edit]) -> int | None:
    """The place of an edit that normalises the whole song, if its gain could as well come last."""
    for place, edit in reversed(list(enumerate(rendered))):
        if isinstance(edit.effect, Normalise) and edit.span is None:
            return place
        if not edit.effect.additive or isinstance(edit.effect, Dereverb | Keyed):
            return None
    return None


def edits_for(lane: Lane, rendered: Sequence[Edit]) -> tuple[Edit, ...]:
    """Those that a lane depends on.

    An edit that listens to other lanes hears all that came before it, and their stems without any reverb
    that is removed later. A generated part hears those that were generated before it.
    """
    keyed = [i for i, edit in enumerate(rendered) if isinstance(edit.effect, Keyed) and lane.changed_by(edit)]
    generated = [i for i, edit in enumerate(rendered) if isinstance(edit.effect, Generate)]
    last = max((i for i in generated if lane.changed_by(rendered[i])), default=0)
    return tuple(
        edit
        for index, edit in enumerate(rendered)
        if lane.changed_by(edit)
        or (keyed and (index < keyed[-1] or isinstance(edit.effect, Dereverb)))
        or (index in generated and index < last)
    )


@dataclasses.dataclass(frozen=True)
class Setting:
    """What the browser does to a lane."""

    scale: float
    pan: np.ndarray
    silent: bool

    @classmethod
    def of(cls, lane: Lane, live: Sequence[Edit], sample_rate: int) -> "Setting":
        scale, pan, silent = 1.0, np.eye(2), False
        for edit in filter(lane.changed_by, live):
            if isinstance(edit.effect, Separate):
                silent = True
            elif not lane.follows:
                continue
            elif isinstance(edit.effect, GAINS):
                scale *= edit.gain
            elif isinstance(edit.effect, PANS):
                pan = edit.effect.response(Context(sample_rate))[..., 0] @ pan
            else:
                silent = True
        return cls(scale, pan, silent)

    @property
    def matrix(self) -> np.ndarray:
        return (self.pan * self.scale * (not self.silent)).astype(np.float32)

    def as_json(self) -> dict[str, Any]:
        return {"scale": self.scale, "pan": self.pan.ravel().tolist(), "silent": self.silent}


def controls_of(lane: Lane, edits: Sequence[Edit]) -> dict[str, Any]:
    """Where the lane's controls stand after the edits. One with a time range moves none."""
    whole = [edit for edit in edits if edit.span is None]
    own = [edit for edit in whole if lane.named_by(edit)]
    pans = [edit.position for edit in own if isinstance(edit.effect, PANS)]
    solos = [edit for edit in whole if isinstance(edit.effect, Separate)]
    return {
        "gain": sum(decibels(edit) for edit in own if isinstance(edit.effect, GAINS)),
        "pan": 100 * pans[-1] if pans else 0,
        "mute": any(isinstance(edit.effect, Mute) for edit in own),
        "solo": bool(solos) and all(map(lane.named_by, solos)),
    }


def decibels(edit: Edit) -> float:
    return 20 * math.log10(edit.gain)
