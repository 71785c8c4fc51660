"""The import of the authors' checkpoints: their outputs, both file formats, and the refusals."""

import argparse
import collections
import io
import pickle
import sys
import types
import zipfile
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import pytest
from flax import traverse_util
from hypothesis import given
from hypothesis import strategies as st

import amssjax
from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.dsp.stft import stft
from amssjax.errors import UserError
from amssjax.families.unet.importer import SOURCES, convert_lasaft, torch_place
from amssjax.weights.model_file import Model, load_model
from amssjax.weights.torch_file import read_checkpoint

SETTINGS = {"hop_length": 16, "num_frame": 8}
SIZES = {
    "channels": 2,
    "layers": 1,
    "depth": 2,
    "time_depth": 1,
    "embedding": 3,
    "instruments": 2,
    "key_size": 5,
}


def close(actual, expected):
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= 1e-4 * np.abs(expected).max()


@pytest.fixture(scope="module")
def golden(shared, tmp_path_factory):
    folder, path = shared / "golden/lasaft", tmp_path_factory.mktemp("lasaft") / "model.safetensors"
    assert main(["import-lasaft", str(folder / "lasaft_tiny.ckpt"), "-o", str(path)]) == 0
    return path, np.load(folder / "expected.npz")


def test_the_network_computes_what_the_authors_code_does(golden):
    path, expected = golden
    model = load_model(path)
    assert sum(array.size for array in jax.tree.leaves(model.variables["params"])) == 70_692
    assert (model.config.sample_rate, model.trained_sources) == (44100, ("vocals", "drums", "bass", "other"))

    @jax.jit
    def run(variables, audio):
        spectrogram = stft(audio, 256, 128)
        output, state = model.network().apply(
            variables,
            spectrogram[None].repeat(4, axis=0),
            np.arange(4)[:, None],
            capture_intermediates=lambda module, _: module.name in ("first", "encoder_0"),
        )
        inner = {name: calls["__call__"][0][0] for name, calls in state["intermediates"].items()}
        return {
            "input_spec": spectrogram,
            "after_first_conv": inner["first"],
            "after_first_encoder": inner["encoder_0"],
            "output_spec": output,
        }

    arrays = run(model.variables, expected["audio"])
    assert {*arrays, "audio", "output_audio"} == set(expected.files)
    for name, array in arrays.items():
        close(np.moveaxis(array, -1, -3), expected[name])


def test_the_editor_gives_the_authors_audio(golden):
    path, expected = golden
    editor = amssjax.load(path)
    for source, audio in zip(SOURCES, expected["output_audio"], strict=True):
        close(editor.edit(expected["audio"], 44100, f"separate {source}"), audio)


def stand_in(module, name):
    return type(name, (), {"__module__": module})


Rebuild, Storage = stand_in("torch._utils", "_rebuild_tensor_v2"), stand_in("torch", "FloatStorage")
Settings = type("AttributeDict", (dict,), {"__module__": "pytorch_lightning"})


def as_checkpoint(content, old=False):
    """The bytes that `torch.save` writes. A tensor lies in Fortran order, after one unused number."""
    storages = {}

    class Pickler(pickle.Pickler):
        def reducer_override(self, value):
            if not isinstance(value, np.ndarray):
                return NotImplemented
            data = bytearray(4) + value.astype("<f4").tobytes("F")
            strides = tuple(int(np.prod(value.shape[:axis])) for axis in range(value.ndim))
            return Rebuild, (data, 1, value.shape, strides, False, collections.OrderedDict())

        def persistent_id(self, value):
            if not isinstance(value, bytearray):
                return None
            storages[key := str(len(storages))] = bytes(value)
            return ("storage", Storage, key, "cuda:0", len(value) // 4, *[None] * old)

    classes = (Rebuild, Storage, Settings)
    modules = {cls.__module__: types.SimpleNamespace(**{cls.__name__: cls}) for cls in classes}
    with mock.patch.dict(sys.modules, modules):
        Pickler(pickled := io.BytesIO(), protocol=2).dump(content)
    if old:
        head = (pickle.dumps(value, 2) for value in (0x1950A86A20F9469CFC6C, 1001, {"little_endian": True}))
        tail = ((len(data) // 4).to_bytes(8, "little") + data for data in storages.values())
        return b"".join([*head, pickled.getvalue(), pickle.dumps(list(storages), 2), *tail])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("archive/data.pkl", pickled.getvalue())
        for key, data in storages.items():
            archive.writestr(f"archive/data/{key}", data)
    return file.getvalue()


def random_weights(config):
    """Variables for `config`, and the same as a state_dict."""
    model, rng = Model(config, SOURCES, SOURCES, ()), np.random.default_rng(0)
    shapes = traverse_util.flatten_dict(jax.eval_shape(model.initialise, jax.random.key(0)), sep="/")
    variables = {path: rng.random(leaf.shape, np.float32) for path, leaf in shapes.items()}
    state = collections.OrderedDict()
    for path, array in variables.items():
        name, order = torch_place(path, array.ndim)
        state[name] = array.transpose(np.argsort(order))
    state._metadata = {"": {"version": 1}}
    return variables, state


@pytest.fixture(scope="module")
def weights():
    sizes = {f"model.{key}": size for key, size in {**SIZES, "bottleneck": 4, "min_hidden": 12}.items()}
    return random_weights(load_config("lasaft_gpocm", {"stft.n_fft": 64, "stft.hop": 16, **sizes}))


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(data):
        (source := tmp_path / "bad.ckpt").write_bytes(data)
        assert main(["import-lasaft", str(source), "-o", str(tmp_path / "model.safetensors")]) == 2
        assert list(tmp_path.iterdir()) == [source]
        message = capsys.readouterr().err
        assert str(source) in message
        return message

    return run


@pytest.mark.parametrize("old", [False, True])
def test_sizes_come_from_the_shapes_in_both_formats(weights, tmp_path, old):
    variables, state = weights
    extras = {"arguments": argparse.Namespace(lr=0.1), "best": np.float64(0.5), "callbacks": {Path: {}}}
    content = {"state_dict": state, "hyper_parameters": Settings(SETTINGS), "global_step": 7, **extras}
    (path := tmp_path / "a.ckpt").write_bytes(as_checkpoint(content, old))
    model = convert_lasaft(path)
    assert {key: model.config.model[key] for key in SIZES} == SIZES
    assert (model.config.stft.to_dict(), model.step) == ({"n_fft": 64, "hop": 16, "frames": 8}, 7)
    np.testing.assert_equal(traverse_util.flatten_dict(model.variables, sep="/"), variables)


@pytest.mark.slow
def test_a_checkpoint_of_the_released_size(tmp_path):
    config = load_config("lasaft_gpocm_large")
    variables, state = random_weights(config)
    settings = {"hop_length": 1024, "num_frame": 128}
    (path := tmp_path / "a.ckpt").write_bytes(
        as_checkpoint({"state_dict": state, "hyper_parameters": settings})
    )
    model = convert_lasaft(path)
    assert model.config.stft == config.stft
    np.testing.assert_equal(traverse_util.flatten_dict(model.variables, sep="/"), variables)


def test_bare_weights_get_a_warning_and_the_input_is_never_replaced(weights, tmp_path, capsys):
    (path := tmp_path / "a.ckpt").write_bytes(data := as_checkpoint(weights[1]))
    assert main(["import-lasaft", str(path), "-o", str(tmp_path / "model.safetensors")]) == 0
    assert "states no hop_length or num_frame" in capsys.readouterr().err
    assert main(["import-lasaft", str(path), "-o", str(path)]) == 2
    assert path.read_bytes() == data
    assert main(["import-lasaft", str(tmp_path / "b.ckpt"), "-o", str(tmp_path / "model.safetensors")]) == 2
    assert "no checkpoint file" in capsys.readouterr().err


@pytest.mark.parametrize("old", [False, True])
def test_a_checkpoint_that_would_run_code_is_refused(weights, refusal, tmp_path, old):
    marker = tmp_path / "marker"

    class CreatesAFile:
        def __reduce__(self):
            return open, (str(marker), "w")

    message = refusal(as_checkpoint({"state_dict": weights[1], "callbacks": CreatesAFile()}, old))
    assert "would run code" in message
    assert "open" in message
    assert not marker.exists()


@pytest.mark.parametrize("old", [False, True])
def test_a_truncated_checkpoint_is_refused(weights, refusal, old):
    data = as_checkpoint({"state_dict": weights[1]}, old)
    for length in (0, 1, 40, len(data) // 2, len(data) - 1):
        assert "truncated" in refusal(data[:length])


def test_other_files_are_refused(refusal):
    assert "not a PyTorch checkpoint" in refusal(b"<html>Not found</html>")
    assert "no state_dict" in refusal(as_checkpoint([1, 2]))
    assert "git lfs pull" in refusal(b"version https://git-lfs.github.com/spec/v1\n")
    assert "another architecture" in refusal(as_checkpoint({"state_dict": {"fc.weight": np.ones((2, 2))}}))


@pytest.mark.parametrize(
    ("tensors", "settings", "cause"),
    [
        ({"spec2spec.encoders.0.keys": None}, {}, "no tensor spec2spec.encoders.0.keys"),
        ({"spec2spec.encoders.0.keys": np.ones(3)}, {}, "has the shape (3,)"),
        ({"spec2spec.embedding.weight": np.ones((5, 3))}, {}, "(5, 3), not (4, 3)"),
        ({"spec2spec.encoders.0.tdfs.tdf.0.bias": np.ones(16)}, {}, "unknown tensor"),
        ({"stft.stft.window": np.ones(64)}, {}, "not a Hann window"),
        ({"spec2spec.last_conv.0.bias": np.full(4, np.nan)}, {}, "NaN"),
        ({}, {"spec_est_mode": "masking"}, "spec_est_mode is 'masking'"),
        ({}, {"condition_to": "encoder"}, "condition_to is 'encoder'"),
        ({}, {"hop_length": None}, "stft.hop is None"),
    ],
)
def test_what_would_compute_something_else_is_refused(weights, refusal, tensors, settings, cause):
    content = {"state_dict": {**weights[1], **tensors}, "hyper_parameters": SETTINGS | settings}
    assert cause in refusal(as_checkpoint(content))


@given(st.integers(0, 10_000), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, position, change):
    tensor = np.arange(6, dtype=np.float32).reshape(2, 3)
    data = bytearray(as_checkpoint({"state_dict": {"weight": tensor}}))
    data[position % len(data)] ^= change
    (path := tmp_path_factory.getbasetemp() / "changed.ckpt").write_bytes(data)
    try:
        tensors = read_checkpoint(path).tensors
    except UserError:
        return
    np.testing.assert_equal(tensors, {"weight": tensor})
