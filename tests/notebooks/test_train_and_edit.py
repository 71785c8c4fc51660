"""The notebook's own cells, on the CPU, in the environment of Kaggle's TPU."""

import json
import os
import sys
import tempfile
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest
import soundfile

ROOT = Path(__file__).parents[2]
CELLS = json.loads((ROOT / "notebooks" / "train_and_edit.ipynb").read_text())["cells"]
SETTINGS, HELPERS, INSTALL, *WORK = ("".join(cell["source"]) for cell in CELLS if cell["cell_type"] == "code")
KAGGLE = {"TPU_ACCELERATOR_TYPE": "v5litepod-8", "TPU_PROCESS_ADDRESSES": "local"}


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Its variables, before anything is installed."""
    # JAX sets TPU_ML_PLATFORM when it finds chips.
    for name, value in {**KAGGLE, "TPU_ML_PLATFORM": "JAX", "JAX_NUM_CPU_DEVICES": "8"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("JAX_PLATFORMS")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    exec(SETTINGS + "\n" + HELPERS, variables := {})
    return variables


def test_it_asks_for_the_repository_and_installs_an_extra_that_exists(notebook):
    with pytest.raises(ValueError, match="Fill in REPOSITORY"):
        exec(INSTALL, notebook)
    commands = []
    notebook.update(REPOSITORY="somewhere", run=lambda *command: commands.append(command))
    exec(INSTALL, notebook)
    *_, constraints, package = commands[-2]
    assert (ROOT / constraints.relative_to(notebook["CLONE"])).is_file()
    assert package == f"{notebook['CLONE']}[tpu]"
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert {"tpu", "cuda"} <= extras.keys()


@pytest.mark.slow
def test_it_trains_and_edits(notebook, monkeypatch, capsys):
    shown = []
    player = types.SimpleNamespace(Audio=soundfile.read, display=lambda *things: shown.extend(things))
    monkeypatch.setitem(sys.modules, "IPython.display", player)
    notebook["PYTHON"] = sys.executable
    notebook["TRAINING"] += " --config.train.steps=2 --config.train.warmup_steps=1 --config.stft.frames=16"
    for cell in WORK:
        exec(cell, notebook)
    assert "8 cpu device(s) on 1 host(s)" in capsys.readouterr().out
    _, (before, _), _, (after, _) = shown
    assert before.shape == after.shape
    assert 0 < np.abs(before - after).max() < np.inf
    with pytest.raises(RuntimeError, match="failed"):
        notebook["amssjax"]("export", os.devnull, "-o", "other.safetensors")
