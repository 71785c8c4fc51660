"""What has moved since a release is still where that release had it."""

import importlib

import numpy as np
import pytest
import soundfile

import amssjax
from amssjax.former_names import MODULES, NAMES


def test_every_former_name_is_found():
    for former, present in MODULES.items():
        assert importlib.import_module(former) is importlib.import_module(present)
    for module, names in NAMES.items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_activity_has_its_first_calls(tmp_path):
    from amssjax.editing.activity import detect
    from amssjax.workflows.activity import find_activity

    audio = np.zeros((3 * 8000, 2), np.float32)
    audio[8000:16000] = np.random.default_rng(0).uniform(-0.5, 0.5, (8000, 2))
    soundfile.write(tmp_path / "noise.wav", audio, 8000)
    editor = amssjax.load("builtin")
    for (found,) in (
        detect(iter([audio[:, None]]), 8000, ["drums"]),
        find_activity(editor, tmp_path / "noise.wav", source="drums", threshold=1e-3, min_gap=0.5),
    ):
        assert (found.start, found.end, found.source) == (
            pytest.approx(1, abs=0.15),
            pytest.approx(2, abs=0.15),
            "drums",
        )
