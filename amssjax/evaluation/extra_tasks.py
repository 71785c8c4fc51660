"""Effects that `evaluate` scores only when they are asked for, each at a usual setting."""

from collections.abc import Sequence

from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.edit import Edit
from amssjax.effects.effect import Effect
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.space.echo import Echo
from amssjax.effects.space.reverb import Reverb
from amssjax.effects.space.stereo import Pan, Width
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Bell, Shelf
from amssjax.effects.tone.pitch import Pitch

_ON_EACH_SOURCE: dict[str, tuple[Effect, ...]] = {
    "equaliser": (Bell(-4, 300), Shelf(4, 6000, "above")),
    "width": (Width(150),),
    "pan": (Pan(-30),),
    "echo": (Echo(250),),
    "reverb": (Reverb("plate", -12),),
    "compression": (Compress("medium"),),
    "de_ess": (DeEss(),),
    "distortion": (Distort("medium"),),
    "pitch": (Pitch(2),),
    "fade": (Fade("in", 3), Fade("out", 3)),
}
EXTRA_TASKS = (*_ON_EACH_SOURCE, "duck", "normalise")


def extra_edits(task: str, sources: Sequence[str]) -> list[Edit]:
    if task == "normalise":
        return [Edit(Normalise(-14))]
    if task == "duck":
        others = {key: [source for source in sources if source != key] for key in sources}
        return [Edit(Duck((key,), 9), rest) for key, rest in others.items() if rest]
    return [Edit(effect, [source]) for effect in _ON_EACH_SOURCE[task] for source in sources]
