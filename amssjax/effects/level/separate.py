"""Silences every source but the named ones."""

import dataclasses

from amssjax.effects.context import Context
from amssjax.effects.effect import Linear, Response, on_each_side
from amssjax.effects.paper.tasks import Task


@dataclasses.dataclass(frozen=True)
class Separate(Linear):
    """The one effect that changes the sources which its edit does not name: the mixer mutes them."""

    task = Task.separate

    def wording(self, sources: str) -> str:
        return f"separate {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(1.0)
