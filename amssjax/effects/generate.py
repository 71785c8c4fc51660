"""Gives a source a new part, which a model composes."""

import dataclasses

from amssjax.effects.effect import Effect
from amssjax.errors import UserError


@dataclasses.dataclass(frozen=True)
class Generate(Effect):
    """The part is added to the source, or `replaces` it. The editor supplies its audio."""

    replaces: bool = False

    generates = True

    @property
    def task(self) -> str:
        return "replace" if self.replaces else "add"

    def wording(self, sources: str) -> str:
        return f"{self.task} {sources}"


def cannot_generate(subject: str, verb: str) -> UserError:
    return UserError(
        f"{subject} cannot {verb} a part. Only a multi-source diffusion model can: train the preset msdm or "
        "msdm_small."
    )
