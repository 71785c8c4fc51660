"""Keeps what a release offered importable where it was, by `former_names.txt`."""

import functools
import importlib
import importlib.abc
import importlib.machinery
import os
import pkgutil
import sys
from collections.abc import Sequence
from types import CodeType, ModuleType
from typing import Any

MODULES: dict[str, str] = {}
PACKAGES: set[str] = set()
NAMES: dict[str, dict[str, str]] = {}


def _read_table() -> None:
    with open(os.path.join(os.path.dirname(__file__), "former_names.txt"), encoding="utf-8") as table:
        rows = [line.split() for line in table if line[0].isalpha()]
    for kind, former, *rest in rows:
        if kind == "package":
            PACKAGES.add(former)
        for old, new in ((item.partition("=")[0], item.rpartition("=")[2]) for item in rest[1:]):
            if kind == "modules":
                MODULES[f"{former}.{old}"] = f"{rest[0]}.{new}"
            else:
                NAMES.setdefault(former, {})[old] = f"{rest[0]}:{new}"


class _Alias(importlib.abc.Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        script = f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__')"
        return compile(script, name, "exec")


class _Vacated(importlib.abc.Loader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(_look_up, module.__name__)


class _WithFormerNames(importlib.machinery.SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _Vacated().exec_module(module)


def _look_up(module: str, name: str) -> Any:
    if name not in NAMES.get(module, ()):
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    return pkgutil.resolve_name(NAMES[module][name])


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name in MODULES:
            return importlib.machinery.ModuleSpec(name, _Alias())
        if name in PACKAGES:
            return importlib.machinery.ModuleSpec(name, _Vacated(), is_package=True)
        spec = importlib.machinery.PathFinder.find_spec(name, path) if name in NAMES else None
        if spec and spec.origin:
            spec.loader = _WithFormerNames(name, spec.origin)
        return spec


def install() -> None:
    _read_table()
    sys.meta_path.insert(0, _Finder())
