"""A hash of the code, which invalidates cached results when the code changes."""

import functools
import hashlib
import importlib.metadata
from pathlib import Path

_PACKAGES = ("amssjax", "data_pipelines")
_LIBRARIES = ("av", "flax", "jaxlib", "numpy", "soundfile", "soxr")


@functools.cache
def code_version() -> str:
    """Changes with any of the project's source, and with the libraries that decode and compute."""
    root = Path(__file__).parents[2]
    checksum = hashlib.sha256(" ".join(map(_version, _LIBRARIES)).encode())
    for path in sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py")):
        checksum.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    return checksum.hexdigest()[:32]


def _version(library: str) -> str:
    """Training and `doctor` work without PyAV."""
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "absent"
