"""AMSS-Net's recipe: it draws an edit uniformly, but for `data.separation_weight`, and then a wording."""

import functools
import math

import numpy as np
from ml_collections import ConfigDict

from amssjax.effects.paper.taught import EXTRA_TASKS, effects_of, is_audible
from amssjax.effects.tasks import FILTERS
from amssjax.errors import UserError
from amssjax.families.amss_net.glove import check_glove, with_glove
from amssjax.families.amss_net.pass_through import with_pass_through
from amssjax.files import PathLike
from amssjax.language import PAPER_TASKS, Edit, Grammar, Task, encode
from amssjax.language.wording import vocabulary_for
from amssjax.models.interfaces import Variables
from amssjax.recipes.edits.edit_sets import EditSets, check_count, set_sizes
from amssjax.recipes.edits.recipe import OneEdit
from amssjax.recipes.losses.weighted import EVERY_EDIT, WeightedLoss
from amssjax.recipes.recipe import named_tasks
from amssjax.runtime import leader
from amssjax.training.storage.checkpoints import Checkpoints
from amssjax.weights.model_file import Model
from data_pipelines.batches.odds import Odds

_SEPARATIONS = (Task.separate, Task.mute)
_REMEMBERED_EDITS = 1024


class Described(OneEdit):
    """The prompts grow with the cube of the number of sources, so each is worked out when it is drawn."""

    reads = ("model.init", "model.glove", "data.edits")

    edits: EditSets

    def __init__(self, model: Model, platform: str | None = None) -> None:
        super().__init__(model, platform)
        config, sources, named = self.config, model.sources, model.trained_sources
        blocks = [
            (effect, size)
            for task in model.tasks
            for effect in effects_of(task)
            for size in set_sizes(config, named)
            # Separating or muting the whole mixture teaches nothing about its sources.
            if is_audible(effect, config.sample_rate) and not (task in _SEPARATIONS and size == len(sources))
        ]
        if not blocks:
            raise UserError(
                f"There is no edit to learn on {', '.join(sources)}. Add sources, or tasks to data.tasks."
            )
        self._grammar = Grammar(sources)
        self._each = [len(self._grammar.wordings(Edit(effect, named[:size]))) for effect, size in blocks]
        counts = [n * math.comb(len(named), size) for n, (_, size) in zip(self._each, blocks, strict=True)]
        check_count(sum(counts), config)
        self.edits, self._starts = EditSets(blocks, sources, named), np.cumsum(counts) - counts
        weights = [
            config.data.separation_weight if effect.task in _SEPARATIONS else 1 for effect, _ in blocks
        ]
        odds = Odds(np.array(counts), np.divide(weights, self._each))
        self._wordings = functools.lru_cache(_REMEMBERED_EDITS)(
            lambda n: self._grammar.wordings(self.edits[n])
        )
        if config.data.edits == "paper":
            self.odds = Odds.of(self._authors_weights(np.repeat(weights, self.edits.counts)))
        else:
            self.odds = Odds.of(odds.listed()) if self.edits.are_few else odds

    def _authors_weights(self, of_edits: np.ndarray) -> np.ndarray:
        """Each edit's weight, shared among those of its wordings that the authors' code draws."""
        if not self.edits.are_few:
            raise UserError(
                f"data.edits=paper is for a few sources, not {len(self.edits.named)}. Join some with "
                "--sources, or use --config.data.edits=all."
            )
        shares = []
        for number, edit in enumerate(self.edits):
            drawn = np.array([_authors_draw(edit, wording) for wording in self._wordings(number)])
            shares.append(drawn * of_edits[number] / max(drawn.sum(), 1))
        return np.concatenate(shares)

    @classmethod
    def settled(cls, config: ConfigDict, workdir: PathLike | None = None) -> ConfigDict:
        """Only a run that starts from nothing needs its GloVe file."""
        if (path := config.model.glove) and workdir and not config.train.init_from:
            leader.decide(lambda: None if Checkpoints(workdir).steps() else check_glove(path))
        return config

    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        if EVERY_EDIT in WeightedLoss(config, key).weights:
            raise UserError(f"{key} cannot have {EVERY_EDIT}, which is for separators. Use spectrogram_mse.")

    @classmethod
    def untrained(cls, config: ConfigDict, sources: tuple[str, ...]) -> Model:
        grammar, tasks = Grammar(sources), named_tasks(config, (*PAPER_TASKS, *EXTRA_TASKS))
        named = tuple(source for source in sources if source != "other" or config.data.train_other)
        vocabulary, max_words = vocabulary_for(tasks, grammar.vocabulary, grammar.max_words, len(sources))
        return Model(config, sources, named, tasks, vocabulary, max_words)

    @classmethod
    def first_variables(cls, model: Model) -> Variables:
        variables, fields = super().first_variables(model), model.config.model
        if fields.init == "pass_through":
            variables = with_pass_through(variables, fields)
        return with_glove(variables, model.vocabulary, fields.glove) if fields.glove else variables

    @property
    def start_can_fail(self) -> bool:
        return self.config.model.init != "random" or bool(self.config.model.glove)

    def explain(self, prompt: int) -> tuple[int, np.ndarray]:
        block = self._starts.searchsorted(prompt, "right") - 1
        within, wording = divmod(int(prompt - self._starts[block]), self._each[block])
        edit = int(self.edits.starts[block]) + within
        return edit, self._tokens(self._wordings(edit)[wording])

    def conditions(self, task: Task) -> np.ndarray:
        edits = (Edit(task, (name,)) for name in self.model.trained_sources)
        return np.stack([self._tokens(self._grammar.describe(edit)) for edit in edits])

    def _tokens(self, description: str) -> np.ndarray:
        return encode(description, self.model.vocabulary, self.model.max_words)


def _authors_draw(edit: Edit, wording: str) -> bool:
    """They always name a filter's level, and never filter the bass together with another source."""
    if edit.task not in FILTERS:
        return True
    return wording.split()[1] == edit.level and ("bass" not in edit.sources or len(edit.sources) == 1)
