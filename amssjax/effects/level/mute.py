"""Silences the named sources."""

import dataclasses

from amssjax.effects.context import Context
from amssjax.effects.effect import Linear, Response, on_each_side
from amssjax.effects.paper.tasks import Task


@dataclasses.dataclass(frozen=True)
class Mute(Linear):
    task = Task.mute

    def wording(self, sources: str) -> str:
        return f"mute {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(0.0)
