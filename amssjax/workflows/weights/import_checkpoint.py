"""Turns another project's checkpoint into a model file. What it is, is told from its content."""

from amssjax.families.unet.importer import convert_lasaft
from amssjax.files import PathLike, as_path
from amssjax.weights.foreign import BAG_SUFFIXES, Foreign, is_demucs_file
from amssjax.weights.model_file import Model, save_model
from amssjax.workflows.editing.recordings import check_outputs


def import_checkpoint(checkpoint: PathLike, output: PathLike, config: PathLike | None = None) -> Model:
    """`config` is the YAML file that comes with a RoFormer. The other kinds describe themselves."""
    foreign, inputs = Foreign(checkpoint, config), [checkpoint] if config is None else [checkpoint, config]
    check_outputs([output], [*inputs, *(_bag_files(checkpoint) if foreign.is_bag else ())])
    model = foreign.convert()
    save_model(model, output)
    return model


def _bag_files(bag: PathLike) -> list[PathLike]:
    folder = as_path(bag) if as_path(bag).is_dir() else as_path(bag).parent
    files = folder.iterdir() if folder.is_dir() else ()
    return [file for file in files if file.suffix in BAG_SUFFIXES or is_demucs_file(file)]


def import_lasaft(checkpoint: PathLike, output: PathLike) -> Model:
    check_outputs([output], [checkpoint])
    model = convert_lasaft(checkpoint)
    save_model(model, output)
    return model
