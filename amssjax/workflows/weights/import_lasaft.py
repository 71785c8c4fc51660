"""Turns a checkpoint of the LaSAFT authors into a model file."""

from amssjax.families.unet.importer import convert_lasaft
from amssjax.files import PathLike
from amssjax.weights.model_file import Model, save_model
from amssjax.workflows.editing.recordings import check_outputs


def import_lasaft(checkpoint: PathLike, output: PathLike) -> Model:
    check_outputs([output], [checkpoint])
    model = convert_lasaft(checkpoint)
    save_model(model, output)
    return model
