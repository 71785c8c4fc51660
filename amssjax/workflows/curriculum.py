"""What a config teaches on a corpus: its edits, their wordings, and how often each is drawn."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from ml_collections import ConfigDict

from amssjax.effects.paper.taught import EXTRA_TASKS, is_audible
from amssjax.errors import UserError, did_you_mean
from amssjax.families.latent_mixer.synthesis import LatentSynthesiser, Room
from amssjax.language import PAPER_TASKS, Edit, Grammar, Task, encode
from amssjax.language.edit import effects_of
from amssjax.language.wording import vocabulary_for
from amssjax.models.registry import network_class
from amssjax.recipes.edits.edit_sets import EditSets, Rooms, RoomSynthesiser, SetSynthesiser
from amssjax.recipes.edits.reverbs import SYNTHETIC, LatentsInRooms, Reverbs, TriplesInRooms
from amssjax.recipes.edits.triples import Synthesiser
from amssjax.weights.model_file import Model
from data_pipelines.batches.odds import Odds

_SEPARATIONS = (Task.separate, Task.mute)
_FEW_SETS = 41  # Up to three of six sources. With so few, every edit is listed, which makes a step cheaper.
_MOST_PROMPTS = 2**31 - 1  # A batch numbers them in 32 bits.


@dataclasses.dataclass(frozen=True)
class _Computed:
    """Stands for an array of integers that is too large to hold."""

    length: int
    row: Callable[[int], Any]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> np.ndarray:
        numbers = range(self.length)
        if np.ndim(index) == 0 and not isinstance(index, slice):
            return np.asarray(self.row(numbers[index]), np.int32)
        return np.array([self[each] for each in (numbers[index] if isinstance(index, slice) else index)])


@dataclasses.dataclass(frozen=True)
class Curriculum:
    """An untrained model and its prompts. A prompt is one edit in one wording.

    Their number grows with the cube of the sources', so with many, each is worked out when it is drawn.
    """

    model: Model
    edits: Sequence[Edit]
    prompt_edits: np.ndarray | _Computed
    prompt_conditions: np.ndarray | _Computed
    prompt_weights: np.ndarray | Odds
    rooms: Sequence[Room] = ()  # The latent mixer learns every edit at once, so it draws these instead.
    sets: EditSets | None = None  # The edits, or the removals of the rooms, by their numbers.

    def synthesiser(self) -> Any:
        """What makes the examples on the device. With `data.rooms`, it also takes a key for each."""
        model, config = self.model, self.model.config
        if not config.data.rooms or (config.data.rooms == SYNTHETIC and Task.dereverb not in model.tasks):
            return self._with_one_reverb()
        if self.sets is None or Task.dereverb not in model.tasks:
            raise UserError(
                f"data.rooms is for dereverb, which this {config.model.name} does not learn. Leave it out, "
                "or train a latent mixer or AMSS-Net with dereverb in data.tasks."
            )
        stereo = not self.rooms or config.model.stereo
        reverbs = Reverbs(
            config.data.rooms, config.sample_rate, model.chunk_samples, stereo, config.data.room_level
        )
        if self.rooms:
            return LatentsInRooms(Rooms(self.sets), reverbs)
        return TriplesInRooms(self._with_one_reverb(), self.sets, reverbs)

    def _with_one_reverb(self) -> Synthesiser | SetSynthesiser | LatentSynthesiser | RoomSynthesiser:
        model, config = self.model, self.model.config
        if self.rooms:
            sizes = (config.sample_rate, model.chunk_samples, config.model.stereo)
            if isinstance(self.rooms, Rooms):
                return RoomSynthesiser(self.rooms, *sizes)
            return LatentSynthesiser(self.rooms, model.sources, *sizes)
        if isinstance(self.edits, EditSets):
            return SetSynthesiser(self.edits, config.sample_rate, config.effects, model.chunk_samples)
        return Synthesiser(self.edits, model.sources, config.sample_rate, config.effects, model.chunk_samples)

    def label(self, batch: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Replaces each example's prompt with its edit's index and the network's condition."""
        prompts = batch["prompt"]
        rest = {name: value for name, value in batch.items() if name != "prompt"}
        return {**rest, "edit": self.prompt_edits[prompts], "condition": self.prompt_conditions[prompts]}


def make_curriculum(config: ConfigDict, sources: Sequence[str]) -> Curriculum:
    """Draws an edit uniformly, but for `data.separation_weight`, and then one of its wordings."""
    sources = tuple(sources)
    conditioning = getattr(network_class(config), "conditioning", "source")
    if conditioning == "source":
        return _for_separator(config, sources)
    if conditioning == "none":
        return _for_mixer(config, sources)
    grammar = Grammar(sources)
    named = tuple(s for s in sources if s != "other" or config.data.train_other)
    tasks = _tasks(config.data.tasks, (*PAPER_TASKS, *EXTRA_TASKS))
    vocabulary, max_words = vocabulary_for(tasks, grammar.vocabulary, grammar.max_words, len(sources))
    model = Model(config, sources, named, tasks, vocabulary, max_words)
    blocks = [
        (effect, size)
        for task in tasks
        for effect in effects_of(task)
        for size in _sizes(config, named)
        # Separating or muting the whole mixture teaches nothing about its sources.
        if is_audible(effect, config.sample_rate) and not (task in _SEPARATIONS and size == len(sources))
    ]
    if not blocks:
        raise UserError(
            f"There is no edit to learn on {', '.join(sources)}. Add sources, or tasks to data.tasks."
        )
    each = [len(grammar.wordings(Edit(effect, named[:size]))) for effect, size in blocks]
    _check_count(
        sum(n * math.comb(len(named), size) for n, (_, size) in zip(each, blocks, strict=True)), config
    )
    edits = EditSets(blocks, sources, named)
    weights = [config.data.separation_weight if effect.task in _SEPARATIONS else 1.0 for effect, _ in blocks]
    odds = Odds(edits.counts * each, np.divide(weights, each))
    starts = np.cumsum(odds.counts) - odds.counts
    wordings = functools.lru_cache(1)(lambda number: grammar.wordings(edits[number]))

    def locate(prompt: int) -> tuple[int, int]:
        """The number of its edit, and that of its wording."""
        block = starts.searchsorted(prompt, "right") - 1
        edit, wording = divmod(int(prompt - starts[block]), each[block])
        return int(edits.starts[block]) + edit, wording

    def condition(prompt: int) -> np.ndarray:
        edit, wording = locate(prompt)
        return encode(wordings(edit)[wording], vocabulary, max_words)

    numbers, conditions = (
        _Computed(len(odds), lambda prompt: locate(prompt)[0]),
        _Computed(len(odds), condition),
    )
    if _sets(config, named) > _FEW_SETS:
        return Curriculum(model, edits, numbers, conditions, odds, sets=edits)
    return Curriculum(model, edits[:], numbers[:], conditions[:], odds.listed(), sets=edits)


def _for_separator(config: ConfigDict, sources: tuple[str, ...]) -> Curriculum:
    _tasks(config.data.tasks, PAPER_TASKS)
    target = config.model.get("target") or None
    if target is not None and target not in sources:
        raise UserError(
            f"The corpus has no source '{target}' (model.target). {did_you_mean(target, sources)}"
        )
    if target is None and len(sources) > getattr(network_class(config), "most_sources", math.inf):
        target = sources[0]
    targets = sources if target is None else (target,)
    edits = [Edit(Task.separate, (source,)) for source in targets]
    indices = np.arange(len(targets), dtype=np.int32)
    model = Model(config, sources, targets, (Task.separate,))
    return Curriculum(model, edits, indices, indices[:, None], np.ones(len(targets)))


def _for_mixer(config: ConfigDict, sources: tuple[str, ...]) -> Curriculum:
    """Every source is learnt, since together they make the mixture. Reverb on several at once is rare."""
    tasks = _tasks(config.data.tasks, PAPER_TASKS)  # It does every other effect exactly.
    if Task.dereverb in tasks and not config.data.reverberant:
        raise UserError(
            "dereverb needs data.reverberant above 0. Raise it, or leave dereverb out of data.tasks."
        )
    Grammar(sources)  # Refuses names that a description could not tell apart.
    model, wet = Model(config, sources, sources, tasks), config.data.reverberant
    sizes = _sizes(config, sources) if Task.dereverb in tasks else range(0)
    _check_count(1 + 2 * _sets(config, sources) if sizes else 1, config)
    rooms = Rooms(EditSets([(effects_of(Task.dereverb)[0], size) for size in sizes], sources, sources))
    counts, rarity = 2 * rooms.removals.counts, np.array([0.1**size for size in sizes])
    if sizes and _sets(config, sources) > _FEW_SETS:
        odds = Odds(np.array([1, *counts]), np.array([1 - wet, *(wet * rarity / (counts @ rarity))]))
        return Curriculum(
            model,
            (),
            _Computed(len(odds), int),
            _Computed(len(odds), lambda _: [0]),
            odds,
            rooms,
            rooms.removals,
        )
    rarity, indices = np.repeat(rarity, counts), np.arange(len(rooms), dtype=np.int32)
    weights = np.array([1 - wet, *(wet * rarity / rarity.sum())])
    return Curriculum(model, (), indices, np.zeros_like(indices)[:, None], weights, rooms[:], rooms.removals)


def _sizes(config: ConfigDict, named: Sequence[str]) -> range:
    return range(1, min(config.data.max_sources, len(named)) + 1)


def _sets(config: ConfigDict, named: Sequence[str]) -> int:
    return sum(math.comb(len(named), size) for size in _sizes(config, named))


def _check_count(prompts: int, config: ConfigDict) -> None:
    if prompts > _MOST_PROMPTS:
        raise UserError(
            f"Lists of up to {config.data.max_sources} of these sources make {prompts:.1e} descriptions, "
            "which is too many. Lower data.max_sources, or join sources with --sources."
        )


def _tasks(names: Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    for name in names:
        if name not in known:
            raise UserError(f"data.tasks has no task '{name}'. {did_you_mean(str(name), known)}")
    return tuple(task for task in known if task in (names or PAPER_TASKS))
