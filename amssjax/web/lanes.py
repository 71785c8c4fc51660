"""Divides a list of edits between the server and the browser.

The browser applies volume, pan, mute and solo, as a matrix on each lane. The server renders everything
else into the lanes first.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from amssjax.editing.editor import Editor
from amssjax.effects.context import Context
from amssjax.effects.edit import Edit
from amssjax.effects.effect import Linear
from amssjax.language.sources.tree import SourceTree


@dataclasses.dataclass(frozen=True)
class Lane:
    """A stem. One that is not `shown` has no controls: it holds the residual of the others.

    The lanes that play are disjoint. A source with `parts` is a group: it has controls, and they play for it.
    """

    sources: tuple[str, ...]
    shown: bool = True
    follows: bool = True  # Whether a volume, pan or mute that names its sources reaches it.
    groups: "tuple[Lane, ...]" = ()  # That it lies in, from the nearest.
    parts: tuple[str, ...] = ()  # At any depth.
    terms: tuple[tuple[str | None, int], ...] = ()  # Its audio, as a signed sum of stems and the mixture.
    completes: "Lane | None" = None  # The widest group whose last lane it is.

    @property
    def name(self) -> str:
        return ", ".join(self.sources)

    def named_by(self, edit: Edit) -> bool:
        return set(self.sources) <= set(edit.sources) or self.named_through_group(edit)

    def named_through_group(self, edit: Edit) -> bool:
        return any(group.name in edit.sources for group in self.groups)

    def changed_by(self, edit: Edit) -> bool:
        """False only if the edit surely leaves it alone."""
        if edit.effect.control == "solo":
            return not (self.named_by(edit) and self.follows)
        return edit.effect.whole_mix or self.named_by(edit) or not set(self.parts).isdisjoint(edit.sources)

    def rendered_with(self, other: "Lane") -> bool:
        """Whether `other` is part of what is rendered for this lane, and must be taken out again.

        A compressor on a group is not the sum of one on each lane. So the last lane takes the difference.
        """
        return other != self and (self.completes in other.groups or not self.shown)


def lanes_of(editor: Editor) -> list[Lane]:
    """The last is the rest: the mixture without the others. With no stems, that is the whole mix."""
    if not editor.parts:
        return [Lane((), shown=False, follows=False)]  # With no sources of its own, every edit names it.
    tree = editor.tree
    residual = Lane(tree.children(None), shown=False, follows=is_complete(editor))
    return _lanes_in(tree, ()) + ([] if tree.rest(None) else [residual])


def _lanes_in(tree: SourceTree, groups: tuple[Lane, ...]) -> list[Lane]:
    """Those of the nearest of the groups, or of the whole mix. What the others leave of it comes last."""
    holder = groups[0].name if groups else None
    rest, lanes = tree.rest(holder), []
    found = [name for name in tree.children(holder) if name not in rest]
    for sources in [(name,) for name in found] + [rest] * bool(rest):
        lane = Lane(sources, groups=groups)
        if parts := tuple(name for name, _ in tree.walk(lane.name)):
            group = dataclasses.replace(lane, parts=parts)
            *others, last = _lanes_in(tree, (group, *groups))
            lanes += [*others, dataclasses.replace(last, completes=group)]
        else:
            leftover = (*tree.terms(holder).items(), *((name, -1) for name in found))
            lanes.append(dataclasses.replace(lane, terms=leftover if sources == rest else ((lane.name, 1),)))
    return lanes


def is_complete(editor: Editor) -> bool:
    """Whether the model's parts are meant to sum to the mixture."""
    return getattr(editor.model.interface, "complete", False)


def live_flags(edits: Sequence[Edit], lanes: Sequence[Lane]) -> list[bool]:
    """Which edits the browser applies: those of a control that commute with all later rendered edits."""
    flags: list[bool] = []
    rendered: list[Edit] = []
    for place, edit in reversed(list(enumerate(edits))):
        is_control = edit.span is None and edit.effect.control is not None
        is_control = is_control and not any(_divides(edit, earlier, lanes) for earlier in edits[:place])
        flags.append(len(lanes) > 1 and is_control and all(_commute(edit, e, lanes) for e in rendered))
        if not flags[-1] and not edit.effect.finishes:
            rendered.append(edit)
    return flags[::-1]


def _divides(control: Edit, earlier: Edit, lanes: Sequence[Lane]) -> bool:
    """Whether it tells apart the lanes of a group that an effect such as compression took as one."""
    groups = {group for lane in lanes for group in lane.groups if group.named_by(earlier)}
    reached = ({lane.named_by(control) for lane in lanes if group in lane.groups} for group in groups)
    return not earlier.effect.additive and any(len(answers) > 1 for answers in reached)


def _commute(control: Edit, later: Edit, lanes: Sequence[Lane]) -> bool:
    if later.effect.keyed:
        return False
    meet = any(lane.changed_by(control) and lane.changed_by(later) for lane in lanes)
    return not meet or (later.effect.additive and control.effect.control != "pan")


def common_gain(rendered: Sequence[Edit]) -> int | None:
    """The index of an edit that is one gain for the whole song, if that gain can be applied last."""
    for place, edit in reversed(list(enumerate(rendered))):
        if edit.effect.overall_gain and edit.span is None:
            return place
        if not edit.effect.additive or edit.effect.removes_reverb or edit.effect.keyed:
            return None
    return None


def edits_for(lane: Lane, rendered: Sequence[Edit]) -> tuple[Edit, ...]:
    """The edits that a lane depends on.

    A keyed edit also depends on every earlier edit, and on every removal of reverb. A generated part depends
    on the parts generated before it.
    """
    keyed = [i for i, edit in enumerate(rendered) if edit.effect.keyed and lane.changed_by(edit)]
    generated = [i for i, edit in enumerate(rendered) if edit.effect.generates]
    last = max((i for i in generated if lane.changed_by(rendered[i])), default=0)
    return tuple(
        edit
        for index, edit in enumerate(rendered)
        if lane.changed_by(edit)
        or (keyed and (index < keyed[-1] or edit.effect.removes_reverb))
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
            if edit.effect.control == "solo":
                silent = True
            elif not lane.follows:
                continue
            elif edit.effect.control == "gain":
                scale *= edit.gain
            elif edit.effect.control == "pan":
                pan = cast(Linear, edit.effect).response(Context(sample_rate))[..., 0] @ pan
            else:
                silent = True
        return cls(scale, pan, silent)

    @property
    def matrix(self) -> np.ndarray:
        return (self.pan * self.scale * (not self.silent)).astype(np.float32)

    def applied(self, block: np.ndarray) -> np.ndarray:
        """NumPy's product with so small a matrix is slow, and most lanes need none."""
        matrix = self.matrix
        return block * matrix[0, 0] if np.array_equal(self.pan, np.eye(2)) else block @ matrix.T

    def as_json(self) -> dict[str, Any]:
        return {"scale": self.scale, "pan": self.pan.ravel().tolist(), "silent": self.silent}


def controls_of(lane: Lane, edits: Sequence[Edit]) -> dict[str, Any]:
    """Where the lane's controls stand after the edits. One of its group, or with a time range, moves none."""
    whole = [edit for edit in edits if edit.span is None]
    own = [edit for edit in whole if lane.named_by(edit) and not lane.named_through_group(edit)]
    pans = [edit for edit in own if edit.effect.control == "pan"]
    solos = [edit for edit in whole if edit.effect.control == "solo"]
    return {
        "gain": sum(decibels(edit) for edit in own if edit.effect.control == "gain"),
        "pan": _heard_position(pans),
        "mute": any(edit.effect.control == "mute" for edit in own),
        "solo": any(edit in own for edit in solos) and all(map(lane.named_by, solos)),
    }


def _heard_position(pans: Sequence[Edit]) -> float:
    """Where a centred sound is after these pans, in percent. It need not be where the last one puts it."""
    sides = np.ones(2)
    for edit in pans:
        sides = cast(Linear, edit.effect).response(Context(1))[..., 0] @ sides
    left, right = sides**2
    return round(float(100 * (right - left) / (right + left)), 6)


def decibels(edit: Edit) -> float:
    return 20 * math.log10(edit.gain)
