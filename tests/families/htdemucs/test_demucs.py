"""Reading Demucs's hub layout. test_htdemucs.py checks what the weights then compute."""

import json
import math

import jax
import ml_dtypes
import numpy as np
import pytest
import safetensors
import yaml
from flax import traverse_util
from safetensors.numpy import save_file

from amssjax.errors import UserError
from amssjax.families.htdemucs.demucs_arguments import to_config
from amssjax.families.htdemucs.demucs_tensors import places
from amssjax.families.htdemucs.importer import convert_demucs, is_demucs_file
from amssjax.weights.model_file import Model, load_model, save_model

BIAS = "encoder.0.conv.bias"


@pytest.fixture(scope="module")
def tiny(shared):
    return shared / "golden" / "htdemucs" / "tiny"


@pytest.fixture
def write(tiny, tmp_path):
    """Writes the golden file with other arguments, metadata or tensors. `...` removes one."""
    with safetensors.safe_open(tiny / "00000000.safetensors", "numpy") as file:
        header, names = file.metadata(), file.keys()
        stored = {name: file.get_tensor(name) for name in names}

    def changed(old, new):
        return {key: value for key, value in (old | (new or {})).items() if value is not ...}

    def write(name="a", *, metadata=None, tensors=None, **arguments):
        path, kwargs = tmp_path / f"{name}.safetensors", changed(json.loads(header["kwargs"]), arguments)
        save_file(changed(stored, tensors), path, changed(header | {"kwargs": json.dumps(kwargs)}, metadata))
        return path

    return write


def write_bag(folder, **bag):
    (folder / "bag.yaml").write_text(yaml.safe_dump(bag))
    return folder / "bag.yaml"


def network_of(arguments):
    config, sources = to_config(arguments)
    return Model(config, sources, sources, ()).network()


def test_a_folder_its_bag_and_its_file_give_one_model_which_can_be_saved(tiny, tmp_path):
    models = [convert_demucs(path) for path in (tiny, tiny / "tiny.yaml", tiny / "00000000.safetensors")]
    save_model(models[0], tmp_path / "saved.safetensors")
    assert len({model.fingerprint for model in (*models, load_model(tmp_path / "saved.safetensors"))}) == 1
    assert models[0].sources == ("drums", "bass", "other", "vocals")
    assert (models[0].interface.spec.segment, models[0].interface.spec.joining) == (22050, "triangle")
    assert is_demucs_file(tiny / "00000000.safetensors")
    others = (tmp_path / "saved.safetensors", tiny / "tiny.yaml", tiny, tmp_path / "missing")
    assert not any(map(is_demucs_file, others))


def test_the_official_arguments_give_the_official_size_and_our_defaults(tiny):
    network = network_of(json.loads((tiny.parent / "official_arguments.json").read_text()))
    shapes = [place.shape for place in places(network)]
    assert (len(shapes), sum(map(math.prod, shapes))) == (533, 41_984_456)
    assert network == type(network)(conditions=4, layout=network.layout, dtype=network.dtype)


def test_the_places_fill_a_network_of_unusual_arguments():
    arguments = {"sources": ["a", "b", "c"], "audio_channels": 1, "channels": 8, "growth": 1.5, "depth": 2}
    arguments |= {"nfft": 256, "segment": 0.01, "freq_emb": 0, "dconv_mode": 2, "dconv_depth": 1}
    network = network_of(arguments | {"t_layers": 1, "t_heads": 3, "t_cross_first": True})
    template = jax.eval_shape(network.init, jax.random.key(0), np.zeros((1, 441, 1)))["params"]
    assert {path: leaf.shape for path, leaf in traverse_util.flatten_dict(template, sep="/").items()} == {
        path: tuple(shape[axis] // (1 if axis else len(paths)) for axis in order)
        for _, shape, paths, order in places(network)
        for path in paths
    }


def test_a_bag_keeps_its_members_weights_and_shorter_segment(write, tmp_path):
    write("a"), write("b", tensors={BIAS: np.full(8, 2, ml_dtypes.bfloat16)}, t_dropout=0.1, t_lr=1e-3)
    weights = [[1, 0, 3, 1], [0, 2, 1, 1]]
    model = convert_demucs(write_bag(tmp_path, models=["b", "a"], weights=weights, segment=0.25))
    assert [one.weights for one in model.interface.passes] == [(1, 0, 0.75, 0.5), (0, 1, 0.25, 0.5)]
    members = [model.variables["params"][one.member] for one in model.interface.passes]
    assert [(own["spectral_encoder_0"]["down"]["bias"] == 2).all() for own in members] == [True, False]
    assert model.chunk_samples == 11025
    even = convert_demucs(write_bag(tmp_path, models=["a", "b"], segment=44))
    assert (even.config.model.members, even.chunk_samples) == (((1,) * 4,) * 2, 22050)


def test_the_sources_may_be_positional(write):
    assert convert_demucs(write(sources=..., metadata={"args": '[["a", "b", "c", "d"]]'})).sources[3] == "d"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"metadata": {"klass": "os.system"}}, "class is os.system"),
        ({"metadata": {"klass": "demucs.hdemucs.HDemucs"}}, "class is demucs.hdemucs.HDemucs"),
        ({"metadata": {"klass": ...}}, "no class"),
        ({"metadata": {"structure": "{}"}}, "quantised"),
        ({"metadata": {"kwargs": "{"}}, "kwargs"),
        ({"metadata": {"args": "[1, 2]"}}, "args"),
        ({"surprise": 1}, "unknown argument surprise"),
        ({"cac": False}, "cac is False"),
        ({"t_emb": "cape"}, "t_emb is 'cape'"),
        ({"t_sparse_self_attn": True}, "t_sparse_self_attn"),
        ({"multi_freqs": [0.5]}, "multi_freqs"),
        ({"norm_starts": 2}, "norm_starts"),
        ({"nfft": 1024}, "nfft"),
        ({"audio_channels": 6}, "audio_channels"),
        ({"channels": "8"}, "channels is '8'"),
        ({"segment": math.nan}, "segment is nan"),
        ({"segment": 1e6}, "model.segment is 44100000000"),
        ({"segment": {"_type": "fraction", "numerator": 1, "denominator": 0}}, "segment"),
        ({"t_heads": 0}, "heads"),
        ({"t_heads": 5}, "heads"),
        ({"sources": ["a", "a", "b", "c"]}, "sources"),
        ({"sources": ["a", "b"]}, r"decoder.3.conv_tr.weight has the shape \(8, 16, 8, 1\)"),
        ({"t_layers": 2}, "unknown tensor crosstransformer.layers.2"),
        ({"tensors": {BIAS: ...}}, f"no tensor {BIAS}"),
        ({"tensors": {BIAS: np.zeros(8, np.int8)}}, f"{BIAS} has the type I8"),
        ({"tensors": {BIAS: np.full(8, np.inf, np.float16)}}, f"{BIAS} has NaN or infinite"),
    ],
)
def test_a_foreign_or_mismatched_file_is_refused_by_name(write, change, cause):
    with pytest.raises(UserError, match=rf"a\.safetensors .*{cause}"):
        convert_demucs(write(**change))


@pytest.mark.parametrize("kept", [0, 5, 1000, -1])
def test_a_truncated_file_is_refused_by_name(write, kept):
    path = write()
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(UserError, match=r"a\.safetensors is cut short"):
        convert_demucs(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("models: [a, c]", "c.safetensors, which is missing"),
        ("models: [a, b]", r"model.heads is 2 in a.safetensors and 4 in b.safetensors"),
        ("models: [../a]", "not a signature"),
        ("models: []", "lists no models"),
        ("- a", "lists no models"),
        ("models: !!python/name:os.system", "not plain YAML"),
        ("{models: [a], shifts: 2}", "unknown key shifts"),
        ("{models: [a], segment: -1}", "segment is -1"),
        ("{models: [a, a], weights: [[1, 1, 1, 1]]}", "a row for each of 2 models"),
        ("{models: [a, a], weights: [[1, 1, 1, 1], [1]]}", "a row for each of 2 models"),
        ("{models: [a], weights: [[1, 1, 0, 1]]}", "some weight in each column"),
    ],
)
def test_a_wrong_bag_is_refused_by_name(write, tmp_path, text, cause):
    write("a"), write("b", t_heads=4)
    (tmp_path / "bag.yaml").write_text(text)
    with pytest.raises(UserError, match=rf"bag\.yaml.*{cause}"):
        convert_demucs(tmp_path)


def test_a_folder_needs_exactly_one_model(write, tmp_path):
    with pytest.raises(UserError, match="holds no Demucs model"):
        convert_demucs(tmp_path)
    write("a")
    assert not convert_demucs(tmp_path).config.model.members
    write("b")
    with pytest.raises(UserError, match=r"a\.safetensors, b\.safetensors"):
        convert_demucs(tmp_path)
    with pytest.raises(UserError, match="no file or folder"):
        convert_demucs(tmp_path / "missing")
