"""Inference on the device: batches of any size, and several devices. Those run in a process of their own."""

import dataclasses
import functools
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

from amssjax.config import defaults
from amssjax.editing.editor import Editor
from amssjax.editing.inference import pieces
from amssjax.editing.inference.chunking import Chunking
from amssjax.effects.span import Span
from amssjax.language import Task
from amssjax.weights.model_file import Model
from tests.gpu import pretend_gpu

SOURCES, RATE = ("drums", "bass", "vocals"), 8000


def signal(samples):
    audio = np.random.default_rng(0).normal(0.05, 0.2, (samples, 2)).astype(np.float32)
    audio[samples // 3 : samples // 2] = 0
    return audio


@pytest.mark.parametrize("joining", ["cosine", "triangle"])
@pytest.mark.parametrize("size", [1, 4])
def test_any_length_is_joined_as_an_overlap_add_by_one_program(joining, size):
    chunk, stride, chunking = 16, 12, Chunking(16, 0.25, joining)
    centred, steps = joining == "triangle", np.arange(4)[:, None]
    fade = (steps + 1) / 5 if centred else np.sin(np.pi / 8 * (steps + 0.5)) ** 2

    def network(chunks):
        return chunks[:, ::-1] + np.arange(chunk, dtype=np.float32)[:, None] * chunks

    programs = Chunking._join._cache_size()
    for length in range(1, 120):
        audio, expected = signal(length), np.zeros((length, 2))
        padded = np.pad(audio, ((chunk, chunk), (0, 0)), constant_values=0.5)
        for start in range(0, length if centred else max(length - 4, 1), stride):
            lead = max(start + chunk - length, 0) // 2 * centred
            output = network(padded[None, chunk + start - lead :][:, :chunk])[0, lead:][: length - start]
            weight = np.vstack([fade if start else np.ones((4, 1)), np.ones((stride, 1))])[: len(output)]
            expected[start : start + chunk] += weight * (output - expected[start : start + chunk])
        batches = chunking.cut(iter(np.array_split(audio, 5)), size, padding=0.5)
        results = ((one, [jax.device_put(network(one.audio))] * int(one.needed.any())) for one in batches)
        joined = np.concatenate(list(pieces.downloaded(chunking.join(results))))
        np.testing.assert_allclose(joined[:, 0], expected, atol=1e-5)
    assert Chunking._join._cache_size() <= programs + 1


def test_a_plain_edit_brings_back_only_its_result_and_compiles_for_no_length(separator, monkeypatch):
    def edit(samples):
        return list(separator.edit_blocks(iter([signal(samples)]), 16000, ["drums up, mute bass"], Span()))

    edit(9000)
    rows, downloaded = set(), pieces.downloaded
    monkeypatch.setattr(pieces, "downloaded", lambda x: (rows.add(b.shape[1]) or b for b in downloaded(x)))
    monkeypatch.setattr("amssjax.editing.inference.finder.downloaded", pieces.downloaded)
    with jax.no_tracing():
        blocks = edit(20_001)
    assert rows == {1}
    assert all(block.flags.writeable for block in blocks)
    np.testing.assert_allclose(np.concatenate(blocks), (1 + 0.3 - 0.15) * signal(20_001), atol=1e-6)


def test_stems_that_are_kept_leave_the_device_once(monkeypatch):
    editor, audio, sent = Editor(small_htdemucs()), signal(7000), {}
    stems = editor.stems("bass")
    on_device = np.concatenate(list(editor.separate_blocks(iter([audio]), RATE, stems)))
    kind = type(jax.device_put(0))
    monkeypatch.setattr(kind, "copy_to_host_async", lambda array: sent.update({id(array): array}))
    kept = editor.separate(audio, RATE, "bass")
    assert {len(array) for array in sent.values()} == {len(SOURCES)}
    assert sum(array.shape[1] // 2 for array in sent.values()) < len(audio) + editor.spec.segment
    np.testing.assert_array_equal(np.stack(list(kept.values()), axis=1), on_device)

    sent.clear()
    np.testing.assert_array_equal(editor.edit(audio, RATE, "mute bass"), kept["no_bass"])
    assert not sent


@pytest.mark.parametrize("seed", range(5))
def test_the_host_adds_what_the_device_would(seed):
    rng = np.random.default_rng(seed)
    count, samples = rng.integers(1, 6), rng.integers(1, 200_000)
    signals = rng.normal(0, 1, (1 + count, samples, 2)).astype(np.float32)
    signs = rng.integers(-1, 2, (rng.integers(1, 5), 1 + count)).astype(float)
    pairs = [(block[0], block[1:]) for block in np.array_split(signals, 2, axis=1)]
    host, device = (np.concatenate([*f(iter(pairs), signs)]) for f in (pieces.add_blocks, pieces.mix_blocks))
    np.testing.assert_array_equal(host, device)
    np.testing.assert_allclose(host, np.einsum("mt,tsc->smc", signs, signals), atol=1e-5)


def test_an_accelerator_is_given_later_pieces_before_one_is_awaited(monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    stream = iter([pieces.Piece(jax.device_put(np.full((1, 8), n, np.float32)), 3) for n in range(9)])
    assert next(pieces.downloaded(stream)).tolist() == [[[0, 0]]] * 3
    assert len(list(stream)) == 6


def small_htdemucs():
    sizes = {"channels": 4, "depth": 1, "residuals": "none", "width": 16, "heads": 2, "layers": 1}
    config = defaults("htdemucs", segment=1024, residual_compression=2.0, **sizes)
    config.update(sample_rate=RATE, stft={"n_fft": 64, "hop": 16})
    model, rng = Model(config, SOURCES, SOURCES, (Task.separate,)), np.random.default_rng(0)
    shapes = jax.eval_shape(model.initialise, jax.random.key(0))
    variables = jax.tree.map(lambda leaf: rng.normal(0, 0.3, leaf.shape).astype(np.float32), shapes)
    return dataclasses.replace(model, variables=variables)


def results():
    """On this process's devices: some edits, and the network's program for GPUs."""
    model, audio = small_htdemucs(), signal(7000)
    editor = Editor(model)
    edits = [editor.edit(audio, RATE, "mute drums"), editor.edit(audio, 11025, "lowpass vocals")]
    with pytest.MonkeyPatch.context() as monkeypatch:
        pretend_gpu(monkeypatch)
        with pytest.MonkeyPatch.context() as building:
            building.setattr(jax, "default_backend", lambda: "gpu")
            runner = Editor(dataclasses.replace(model)).runner
        count = jax.local_device_count()
        inputs = np.zeros((4 * count, 1024, 2), np.float32), np.zeros((4 * count, 1), np.int32)
        traced = runner._apply.trace(model.variables, *jax.device_put(inputs, runner._by_chunk))
        program = traced.lower(lowering_platforms=("cuda",)).as_text()
    return {"audio": [*edits, *editor.separate(audio, RATE).values()], "program": program, "devices": count}


def largest_array(program):
    """Of those that one device computes. The lines around `shard_map` have the shapes of all together."""
    lines = [line for line in program.splitlines() if " = stablehlo." in line]
    shapes = re.findall(r"tensor<((?:\d+x)+)", "\n".join(lines))
    return max(math.prod(map(int, shape.split("x")[:-1])) for shape in shapes)


on_one_device = functools.cache(results)


@pytest.mark.parametrize("devices", [pytest.param(2, marks=pytest.mark.slow), 4])
def test_several_devices_give_the_edits_of_one_and_keep_its_kernels(devices, tmp_path):
    flags = f"{os.environ['XLA_FLAGS']} --xla_force_host_platform_device_count={devices}"
    command, root = [sys.executable, "-m", "tests.editing.test_devices"], Path(__file__).parents[2]
    subprocess.run(
        [*command, tmp_path / "out.npz"], env=os.environ | {"XLA_FLAGS": flags}, cwd=root, check=True
    )
    several, one = np.load(tmp_path / "out.npz"), on_one_device()
    assert several["devices"] == devices
    for found, expected in zip(several["audio"], one["audio"], strict=True):
        assert np.square(found - expected).sum() < 1e-10 * np.square(expected).sum()  # 100 dB.
    program = str(several["program"])
    assert "stablehlo.fft" in program
    assert "__cudnn$fmha" in program
    assert "bf16" not in program
    assert largest_array(program) == largest_array(one["program"])


if __name__ == "__main__":
    np.savez(sys.argv[1], **results())
