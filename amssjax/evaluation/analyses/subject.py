"""What an analysis is given, and what it gives back."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from amssjax.audio import to_stereo
from amssjax.editing.editor import Editor
from amssjax.effects.render import render
from amssjax.errors import UserError
from amssjax.evaluation.measures.metrics import Audio
from amssjax.evaluation.rows import benchmark_rows
from amssjax.evaluation.systems import as_recorded
from amssjax.language import Edit, Grammar, encode
from amssjax.models.interfaces import DirectEditor
from amssjax.models.spectral import Spectral
from amssjax.weights.model_file import Model


@dataclasses.dataclass(frozen=True)
class Passage:
    """Some seconds of music at the model's rate, with the true stems where they are known."""

    name: str
    mixture: Audio
    stems: Mapping[str, Audio] | None = None


@dataclasses.dataclass(frozen=True)
class Finding:
    figure: Figure
    text: str
    numbers: dict[str, Any]
    sounds: Mapping[str, Audio] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Subject:
    """A model and the user's choices. The passage is read only by the analyses that need audio."""

    name: str
    model: Model
    read_passage: Callable[[], Passage]
    descriptions: Sequence[str] = ()
    times: int = 20

    @functools.cached_property
    def editor(self) -> Editor:
        return Editor(self.model)

    @functools.cached_property
    def grammar(self) -> Grammar:
        return Grammar(self.model.sources)

    @functools.cached_property
    def passage(self) -> Passage:
        return self.read_passage()

    @property
    def sample_rate(self) -> int:
        return self.model.config.sample_rate

    def refusal(self, kind: str, lack: str) -> UserError:
        network = self.model.config.model.name
        return UserError(f"`inspect {kind}` does not apply to {self.name}: its network, {network}, {lack}.")

    def require_spectrograms(self, kind: str) -> None:
        if not isinstance(self.model.interface, Spectral):
            raise self.refusal(kind, "takes waveforms and not spectrograms")

    @property
    def reads_words(self) -> bool:
        return isinstance(self.model.interface, DirectEditor)

    def description(self, *preferred: str) -> str:
        """The user's one description, or else the first of `preferred` that the model can follow."""
        if len(self.descriptions) > 1:
            raise UserError("This analysis follows one description. Give --description once.")
        problems = []
        for description in self.descriptions or preferred:
            try:
                self.editor.understand(description)
            except UserError as error:
                problems.append(error)
            else:
                return description
        raise problems[0]

    def taught(self) -> list[Edit]:
        """The benchmark's edits of one source that the network itself was trained to make."""
        tasks = self.model.tasks if self.reads_words else ("separate",)
        return [row.edit for row in benchmark_rows(self.model.trained_sources) if row.task in tasks]

    def one_pass(self, description: str) -> Edit:
        """What the network is asked for `description`, if that is a single edit."""
        edits = self.editor.understand(description)
        if self.reads_words:
            taught = self.model.trained_sources, self.model.tasks
            steps = [step for edit in edits for step in self.grammar.reword(edit, *taught)]
        else:
            steps = list(edits) if all(edit in self.taught() for edit in edits) else []
        if len(steps) != 1:
            example = self.grammar.describe(self.taught()[0])
            raise UserError(f"'{description}' is not one pass of this network. Give one such as '{example}'.")
        return steps[0]

    def condition(self, edit: Edit) -> np.ndarray:
        if self.reads_words:
            return encode(self.grammar.describe(edit), self.model.vocabulary, self.model.max_words)
        return np.array([self.model.trained_sources.index(edit.sources[0])], np.int32)

    def edited(self, audio: Audio, description: str) -> Audio:
        return to_stereo(self.editor.edit(as_recorded(audio), self.sample_rate, description))

    def exact(self, edits: Sequence[Edit]) -> tuple[Audio, Audio]:
        """The input and the exact result of `edits`, from the passage's stems."""
        stems = self.passage.stems
        if stems is None:
            raise UserError(
                "The exact result needs stems, which a mix does not have. Give --track, not --input."
            )
        for source in (source for edit in edits for source in edit.sources if source not in stems):
            raise UserError(
                f"There is no stem '{source}' in {self.passage.name}. Give a --track that has one."
            )
        return render(stems, edits, self.sample_rate, self.model.config.effects)
