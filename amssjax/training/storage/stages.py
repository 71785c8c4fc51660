"""Earlier stages of a recipe. Each is a run of its own, in WORKDIR/stages/NAME.

So the work directory's own checkpoints are always those of the last stage, and hold the whole model.
"""

import logging

from etils import epath

from amssjax.errors import UserError
from amssjax.files import PathLike, as_path
from amssjax.models.interfaces import Variables
from amssjax.training.storage.checkpoints import Checkpoints

_log = logging.getLogger(__name__)


def stages_folder(workdir: PathLike) -> epath.Path:
    return as_path(workdir) / "stages"


def with_stage(variables: Variables, folder: epath.Path) -> Variables:
    """`variables`, with the modules that the run in `folder` trained, from its best checkpoint."""
    checkpoints = Checkpoints(folder)
    if (best := next(checkpoints.intact(checkpoints.ranked()), None)) is None:
        raise UserError(f"{folder} has no intact checkpoint. Restore it, or choose another --workdir.")
    _log.info("Taking the %s from step %d of its stage.", folder.name, best.step)
    trained = best.model().variables
    return {name: {**tree, **trained.get(name, {})} for name, tree in variables.items()}
