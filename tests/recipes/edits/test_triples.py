"""Triples made on the device against whole-track rendering."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from amssjax.effects.render import render
from amssjax.language import Edit, Grammar, Task
from amssjax.recipes.edits.triples import Synthesiser

GRAMMAR = Grammar(["vocals", "drums", "bass"])
RATE, SAMPLES = 8000, 2041


def stems_for(count, level):
    stems = level * np.random.default_rng(0).standard_normal((count, 3, SAMPLES, 2)).astype(np.float32)
    stems[:, 0, :, 1] = stems[:, 0, :, 0]  # The vocals are mono.
    return stems


@pytest.mark.parametrize("shortcuts", [True, False], ids=["cpu", "accelerator"])
@pytest.mark.parametrize(("effects", "level"), [("clean", 0.01), ("paper", 1.0)])
def test_matches_render(monkeypatch, effects, level, shortcuts):
    monkeypatch.setattr("amssjax.recipes.edits.desk.is_local", lambda: shortcuts)
    edits = [edit for edit in GRAMMAR.edits(tasks=Task) if edit.sources in (("drums",), GRAMMAR.sources)]
    edits += [Edit(Task.lowpass, ("bass",), amount=900), Edit(Task.pan_left, ("drums",), amount=30)]
    synth, stems = Synthesiser(edits, GRAMMAR.sources, RATE, effects, SAMPLES), stems_for(len(edits), level)
    inputs, targets = map(np.asarray, jax.jit(synth)(synth.tables(), stems, np.arange(len(edits))))
    for index, edit in enumerate(edits):
        expected = np.array(
            render(dict(zip(GRAMMAR.sources, stems[index], strict=True)), [edit], RATE, effects)
        )
        expected /= max(np.abs(expected).max(), 1)
        np.testing.assert_allclose(
            [inputs[index], targets[index]], expected, atol=1e-5 * level, err_msg=str(edit)
        )


@pytest.mark.parametrize(("task", "transforms"), [("mute", False), ("pan_left", False), ("lowpass", True)])
def test_an_accelerator_transforms_only_where_an_edit_needs_it(task, transforms):
    synth = Synthesiser(GRAMMAR.edits(tasks=[task]), GRAMMAR.sources, RATE, "clean", SAMPLES)
    program = jax.jit(synth).trace(synth.tables(), stems_for(2, 1), np.arange(2))
    program = program.lower(lowering_platforms=("cuda",)).as_text()
    assert ("stablehlo.fft" in program or "stablehlo.dot_general" in program) == transforms


SHARDED = """
import jax, numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from amssjax.effects.render import render
from amssjax.dsp.stft import istft, stft
from amssjax.language import Grammar
from amssjax.recipes.edits.triples import Synthesiser

grammar = Grammar(["vocals", "bass"])
edits = grammar.parse("remove reverb from everything; lowpass everything")
synth = Synthesiser(edits, grammar.sources, 8000, "clean", 2560)
stems = 0.01 * np.random.default_rng(0).standard_normal((2, 2, 2560, 2)).astype(np.float32)
split = NamedSharding(Mesh(jax.devices(), ("data",)), PartitionSpec("data"))
step = lambda *args: [istft(stft(audio, 64, 32), 64, 32, 2560) for audio in synth(*args)]
args = synth.tables(), *jax.device_put((stems, np.arange(2)), split)
compiled = jax.jit(step, out_shardings=split).lower(*args).compile()
for collective in ("all-gather", "all-reduce", "all-to-all", "collective-permute"):
    assert collective not in compiled.as_text(), collective
for ours, example, edit in zip(np.stack(compiled(*args), axis=1), stems, edits):
    np.testing.assert_allclose(ours, render(dict(zip(grammar.sources, example)), [edit], 8000), atol=1e-6)

local = jax.shard_map(lambda x: stft(x, 64, 32), mesh=split.mesh, in_specs=split.spec, out_specs=split.spec)
gradient = jax.jit(jax.grad(lambda x: (local(x) ** 2).sum()))
assert "stablehlo.fft" in gradient.lower(args[1]).as_text()
"""


def test_a_sharded_batch_needs_no_collectives():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "XLA_FLAGS": ""}
    result = subprocess.run([sys.executable, "-c", SHARDED], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
