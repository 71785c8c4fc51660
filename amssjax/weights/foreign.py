"""Another project's checkpoint. Each family's importer is asked in turn whether it is one of its own."""

import dataclasses
import functools
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from amssjax.config.families import FAMILIES, resolve
from amssjax.errors import UserError
from amssjax.files import PathLike, as_path
from amssjax.weights.model_file import Model
from amssjax.weights.torch_file import Checkpoint, read_checkpoint

BAG_SUFFIXES = (".yaml", ".yml")
Shape = tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Foreign:
    path: PathLike
    config: PathLike | None = None  # The YAML file that came with it, if it does not describe itself.

    @property
    def is_bag(self) -> bool:
        """Whether it is a folder or a list of several checkpoints."""
        return as_path(self.path).is_dir() or as_path(self.path).suffix in BAG_SUFFIXES

    @functools.cached_property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint({}, {}, 0) if self.is_bag else read_checkpoint(self.path)

    def refuse_config(self) -> None:
        if self.config is not None:
            raise UserError(
                f"--config goes with a RoFormer's checkpoint file, and {self.path} is not one. "
                "Leave it out, or give that file as CKPT."
            )

    def convert(self) -> Model:
        for importer in dict.fromkeys(family.importer for family in FAMILIES.values() if family.importer):
            if model := resolve(importer)(self):
                return model
        if "amssjax" in self.checkpoint.hyperparameters:
            raise UserError(f"{self.path} is a model file already. Give it to -m as it is.")
        tensors = self.checkpoint.tensors
        found = f"its first tensor is {next(iter(tensors))}" if tensors else "it has none"
        raise UserError(
            f"{self.path} holds no weights of a known network ({found}). Give a whole BS-RoFormer or "
            "Mel-Band RoFormer from MSST, a LaSAFT checkpoint, or HTDemucs as .safetensors in Demucs's "
            "hub layout."
        )


def check_shapes(found: Mapping[str, Shape], wanted: Iterable[tuple[str, Shape]]) -> None:
    """Refuses a missing, misshapen or unknown tensor, in a clause that the importer completes."""
    unknown = set(found)
    for name, shape in wanted:
        if name not in found:
            raise UserError(f"it has no tensor {name}")
        if tuple(found[name]) != shape:
            raise UserError(f"{name} has the shape {tuple(found[name])}, not {shape}")
        unknown.discard(name)
    if unknown:
        raise UserError(f"it has the unknown tensor {min(unknown)}")


def is_demucs_file(path: PathLike) -> bool:
    """Whether this is a `.safetensors` file of Demucs's, of any class. Only its header is read."""
    try:
        with Path(path).expanduser().open("rb") as file:
            size = int.from_bytes(file.read(8), "little")
            return size < 1 << 24 and json.loads(file.read(size))["__metadata__"]["klass"].startswith(
                "demucs."
            )
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False
