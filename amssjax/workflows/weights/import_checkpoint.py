"""Turns another project's checkpoint into a model file. What it is, is told from its content."""

from amssjax.errors import UserError
from amssjax.families.htdemucs.importer import convert_demucs, is_demucs_file
from amssjax.families.roformer.importer import convert_roformer, is_roformer
from amssjax.families.unet.importer import convert_lasaft, is_lasaft
from amssjax.files import PathLike, as_path
from amssjax.weights.model_file import Model, save_model
from amssjax.weights.torch_file import read_checkpoint
from amssjax.workflows.editing.recordings import check_outputs


def import_checkpoint(checkpoint: PathLike, output: PathLike, config: PathLike | None = None) -> Model:
    """`config` is the YAML file that comes with a RoFormer. The other kinds describe themselves."""
    path = as_path(checkpoint)
    is_bag = path.is_dir() or path.suffix in (".yaml", ".yml")
    inputs = [checkpoint] if config is None else [checkpoint, config]
    check_outputs([output], [*inputs, *(_bag_files(checkpoint) if is_bag else ())])
    if is_bag or is_demucs_file(checkpoint):
        _refuse_config(checkpoint, config)
        model = convert_demucs(checkpoint)
    else:
        model = _convert_tensors(checkpoint, config)
    save_model(model, output)
    return model


def _bag_files(bag: PathLike) -> list[PathLike]:
    folder = as_path(bag) if as_path(bag).is_dir() else as_path(bag).parent
    files = folder.iterdir() if folder.is_dir() else ()
    return [file for file in files if file.suffix in (".yaml", ".yml") or is_demucs_file(file)]


def _convert_tensors(path: PathLike, config: PathLike | None) -> Model:
    checkpoint = read_checkpoint(path)
    if is_lasaft(checkpoint):
        _refuse_config(path, config)
        return convert_lasaft(path, checkpoint)
    if is_roformer(checkpoint.tensors):
        if config is None:
            raise UserError(f"{path} is a RoFormer. Give the YAML file that came with it, as --config.")
        return convert_roformer(checkpoint.tensors, path, config)
    if "amssjax" in checkpoint.hyperparameters:
        raise UserError(f"{path} is a model file already. Give it to -m as it is.")
    found = f"its first tensor is {next(iter(checkpoint.tensors))}" if checkpoint.tensors else "it has none"
    raise UserError(
        f"{path} holds no weights of a known network ({found}). Give a whole BS-RoFormer or Mel-Band "
        "RoFormer from MSST, a LaSAFT checkpoint, or HTDemucs as .safetensors in Demucs's hub layout."
    )


def _refuse_config(path: PathLike, config: PathLike | None) -> None:
    if config is not None:
        raise UserError(
            f"--config goes with a RoFormer's checkpoint file, and {path} is not one. "
            "Leave it out, or give that file as CKPT."
        )
