"""Passes that run side by side on a CPU."""

import concurrent.futures.thread

import numpy as np
import pytest

from amssjax.editing.inference import runner


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("main_thread_ended", [False, True])
def test_passes_keep_their_order_and_compile_once(
    formula_editor, noise, monkeypatch, cores, main_thread_ended
):
    monkeypatch.setattr(runner, "usable_cores", lambda: cores)
    monkeypatch.setattr(concurrent.futures.thread, "_shutdown", main_thread_ended)
    traces = []

    def formula(audio, condition):
        traces.append(audio.shape)
        return audio * (1 + condition[..., None]) / 10

    editor, audio = formula_editor(formula), noise(20_000, 2)
    for _ in range(2):
        stems = editor.separate(audio, 16000)
        for number, source in enumerate(("vocals", "drums", "bass")):
            np.testing.assert_allclose(stems[source], audio * (1 + number) / 10, atol=1e-6)
    assert len(traces) == 1
