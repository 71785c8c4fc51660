"""Explains a failed import of the packages that only prepared data needs, and that Windows does not get."""

import contextlib
import sys
from collections.abc import Iterator

from amssjax.errors import UserError

PACKAGES = {"array_record": "array-record", "tensorflow": "TensorFlow", "tensorflow_datasets": "TFDS"}


@contextlib.contextmanager
def explaining_absence(command: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        package = PACKAGES.get((error.name or "").partition(".")[0])
        if package is None:
            raise
        way_out = (
            "array-record has no build for Windows, so use WSL 2."
            if sys.platform == "win32"
            else "In the checkout, run: pip install -c constraints.txt ."
        )
        way_out += " Or train with data.feed=auto, which then prepares nothing."
        raise UserError(f"{command} needs {package} for prepared data. {way_out}") from error
