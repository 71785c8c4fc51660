"""Every benchmark that needs no other project's package starts."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from benchmarks.run import BENCHMARKS

ROOT = Path(__file__).parents[2]
SCRIPTS = [
    path.relative_to(ROOT).as_posix()
    for path in sorted(ROOT.glob("benchmarks/**/*.py"))
    if "__main__" in (text := path.read_text()) and not re.search("^import torch", text, re.MULTILINE)
]


@pytest.mark.parametrize("script", SCRIPTS)
def test_it_gives_its_help(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, "--help"])
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(ROOT / script), run_name="__main__")
    assert ended.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: {Path(script).name}")


def test_each_usage_line_names_its_own_file():
    for path in ROOT.glob("benchmarks/**/*.py"):
        named = re.findall(r"^ *python (benchmarks/\S+)", path.read_text(), re.MULTILINE)
        assert {ROOT / name for name in named} <= {path}


def test_run_finds_one_script_for_each_name():
    assert [name for name in BENCHMARKS if len(list(ROOT.glob(f"benchmarks/*/{name}.py"))) != 1] == []
