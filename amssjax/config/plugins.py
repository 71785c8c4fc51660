"""Imports the plug-ins that the user has named or installed, and records those that a config needs.

A stored config names a module only for the message that asks for it. Nothing imports by that name.
"""

import functools
import hashlib
import importlib
import importlib.metadata
import logging
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from ml_collections import ConfigDict

from amssjax.errors import UserError

GROUP = "amssjax.plugins"

MODULES: dict[str, str] = {}  # The module that registered each network, loss and recipe.
RECIPES: dict[str, type] = {}

_log = logging.getLogger(__name__)


def import_plugin(name: str) -> None:
    """`name` is a module, which may lie in the current folder, or a `.py` file."""
    file = Path(name).expanduser().absolute() if name.endswith(".py") else None
    folder, module = (str(file.parent), file.stem) if file else (os.getcwd(), name)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        found = importlib.import_module(module)
    except UserError:
        raise
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise UserError(f"There is no plug-in {name}. Install it, or give its .py file.") from None
        raise UserError(f"The plug-in {name} failed: {type(error).__name__}: {error}") from error
    if file and Path(found.__file__ or "").resolve() != file.resolve():
        raise UserError(f"The plug-in {name} has the name of another module, {found.__file__}. Rename it.")


@functools.cache
def import_installed() -> None:
    """Imports the installed plug-ins. A broken one only gets a warning."""
    for entry in importlib.metadata.entry_points(group=GROUP):
        try:
            importlib.import_module(entry.module)
        except Exception as error:
            _log.warning("The plug-in %s failed: %s: %s", entry.module, type(error).__name__, error)


def needed(config: ConfigDict) -> dict[str, str]:
    """The module of each outside network, loss and recipe that `config` uses."""
    known = dict(entry.partition("=")[::2] for entry in config.train.plugins) | MODULES
    losses = re.findall(r"\w+", f"{config.train.loss} {config.train.validation_loss}")
    return {name: known[name] for name in (config.model.name, config.train.recipe, *losses) if name in known}


def as_entries(config: ConfigDict) -> tuple[str, ...]:
    """The value of `train.plugins`."""
    return tuple(f"{name}={module}" for name, module in needed(config).items())


def require(config: ConfigDict, names: Iterable[str]) -> None:
    """Refuses if one of these names comes from a plug-in that is not there."""
    modules = needed(config)
    for name in (name for name in names if name in modules and name not in MODULES):
        import_installed()
        if name in MODULES:
            continue
        if not re.fullmatch(r"(?!__main__)[\w.-]{1,200}", module := modules[name]):
            raise UserError(
                f"{name!r:.60} was registered by a script. Give its code to --plugin, as a module."
            )
        raise UserError(
            f"{name!r:.60} needs the plug-in {module}. If you trust it, install it and add --plugin {module} "
            "(in Python, import it)."
        )


def code_digest(network: type) -> str:
    """Changes with the files that define an outside network and its bases."""
    files = {getattr(sys.modules.get(cls.__module__), "__file__", None) or "" for cls in network.__mro__}
    sources = (Path(file).read_bytes() for file in sorted(files) if os.path.isfile(file))
    return hashlib.sha256(b"".join(sources)).hexdigest()
