"""What a list of edits does to one channel of the mix."""

import dataclasses
from collections.abc import Callable, Collection, Sequence

from amssjax.effects.edit import Edit
from amssjax.effects.effect import Effect, Keyed
from amssjax.effects.generate import Generate
from amssjax.effects.level.gain import Mute, Separate
from amssjax.effects.space.reverb import Dereverb
from amssjax.effects.span import Span


@dataclasses.dataclass(frozen=True)
class Step:
    """An effect that no longer depends on a source's name, so that equal steps do the same."""

    effect: Effect
    span: Span | None = None
    removed: tuple[Span | None, ...] = ()  # When later edits take away the tail that it adds.


Chain = tuple[Step | None, ...]  # One for each edit.


def chain_for(
    edits: Sequence[Edit], sources: Collection[str], reaches: Callable[[Edit], bool] = lambda edit: True
) -> Chain:
    """For a channel that holds `sources`. An edit counts as naming it if it names them all, and `reaches`."""
    chain: list[Step | None] = []
    last_heard = 0  # Up to here, other channels depend on this one.
    for index, edit in enumerate(edits):
        effect, named = edit.effect, edit.effect.whole_mix or (_names(edit, sources) and reaches(edit))
        if isinstance(effect, Separate):
            effect, named = Mute(), not named
        if named and isinstance(effect, Mute) and edit.span is None and not _renewed(edits[index:], sources):
            return (*chain[:last_heard], Step(effect), *[None] * (len(edits) - last_heard - 1))
        removed = reverb_removals(edits[index:], sources) if effect.rings else ()
        if not named or isinstance(effect, Dereverb) or None in removed:
            chain.append(None)
        else:
            chain.append(Step(effect.on(min(sources) if len(sources) == 1 else ""), edit.span, removed))
        if isinstance(effect, Keyed) and effect.listens_to(sources):
            last_heard = len(chain)
    return tuple(chain)


def reverb_removals(edits: Sequence[Edit], sources: Collection[str]) -> tuple[Span | None, ...]:
    """When the edits take away a stem's own reverb, and any that was added before them. None is always."""
    return tuple(edit.span for edit in edits if isinstance(edit.effect, Dereverb) and _names(edit, sources))


def is_additive(chain: Chain) -> bool:
    """Whether it may be applied once to a sum, in place of once to each part."""
    return all(step.effect.additive for step in chain if step)


def _renewed(edits: Sequence[Edit], sources: Collection[str]) -> bool:
    return any(isinstance(edit.effect, Generate) and _names(edit, sources) for edit in edits)


def _names(edit: Edit, sources: Collection[str]) -> bool:
    return set(sources) <= set(edit.sources)
