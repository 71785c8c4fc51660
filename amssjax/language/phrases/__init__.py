"""The canonical and everyday wordings of each group of effects. Every module here registers its own."""

import importlib
import pkgutil

for _group in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_group.name}")
