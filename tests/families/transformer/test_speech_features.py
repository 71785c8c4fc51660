"""wav2vec 2.0 and HuBERT against `transformers`, and their fusion with a spectrogram."""

import functools
import hashlib
import http.server
import json
import shutil
import threading

import huggingface_hub.constants
import jax
import numpy as np
import pytest
import safetensors.numpy
import scipy.special
from flax import traverse_util
from hypothesis import given
from hypothesis import strategies as st

from amssjax.config import load_config
from amssjax.dsp.stft import stft
from amssjax.errors import UserError
from amssjax.families.transformer.network import Transformer
from amssjax.families.transformer.speech import DEFAULT_SPEECH_MODEL, SpeechTransformer
from amssjax.models.registry import build_network
from amssjax.models.wav2vec2 import Convolutions, Sizes, Wav2Vec2
from amssjax.weights.wav2vec2 import read_parameters, read_sizes, speech_parameters
from tests.families.test_family import encoder
from tests.families.transformer import speech_reference as reference

SOURCE = np.zeros((2, 1), np.int32)


def noise_like(shapes):
    rng = np.random.default_rng(0)
    return jax.tree.map(lambda like: rng.normal(0, 0.3, like.shape).astype(np.float32), shapes)


def random_parameters(network, *inputs):
    return noise_like(jax.eval_shape(network.init, jax.random.key(0), *inputs)["params"])


def run(network, params, *inputs, **options):
    return np.asarray(jax.jit(lambda *given: network.apply(*given, **options))({"params": params}, *inputs))


def load(name):
    sizes = read_sizes(str(name))
    return sizes, read_parameters(str(name), sizes)


def change_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture
def folder(tmp_path):
    return reference.write_folder(tmp_path / "speech", reference.described("hubert_base"))


@pytest.mark.parametrize("layout", reference.LAYOUTS)
def test_hidden_states_are_those_of_transformers(layout, tmp_path):
    sizes, params = load(reference.write_folder(tmp_path, reference.described(layout)))
    found = run(Wav2Vec2(sizes=sizes), params, reference.audio(2, 250))
    np.testing.assert_allclose(found, reference.stored()[layout], rtol=0, atol=1e-5)


@pytest.mark.slow
def test_the_published_model_has_the_hidden_states_of_transformers():
    sizes, params = load(DEFAULT_SPEECH_MODEL)
    assert sizes == Sizes()
    found = run(Wav2Vec2(sizes=sizes.with_last_stride(1)), params, reference.audio(1, 96000))
    assert found.shape == (13, 1, 598, 768)
    np.testing.assert_allclose(found[reference.REAL_SAMPLE], reference.stored()["real"], rtol=0, atol=1e-4)


def test_six_seconds_have_the_frames_of_an_stft():
    audio, key = jax.ShapeDtypeStruct((1, 96000), np.float32), jax.random.key(0)
    alone, variables = jax.eval_shape(
        Wav2Vec2(sizes=Sizes().with_last_stride(1)).init_with_output, key, audio
    )
    assert alone.shape == (13, 1, 598, 768)
    assert len(np.lib.stride_tricks.sliding_window_view(np.zeros(96000), Sizes().window)[::160]) == 598
    assert sum(leaf.size for leaf in jax.tree.leaves(variables)) == 94_370_816

    network = build_network(load_config("transformer_ssl"), 1)
    centred = jax.eval_shape(lambda x: stft(x[..., None].repeat(2, -1), 400, 160), audio)
    assert centred.shape == (1, 601, 201, 4)
    params = jax.eval_shape(network.init, key, centred, SOURCE[:1])["params"]
    assert params["projection"]["kernel"].shape == (201 + 768, 201)
    assert params["layer_weights"].shape == (13,)
    baseline = build_network(load_config("transformer_ssl_baseline"), 1)
    params = jax.eval_shape(baseline.init, key, centred, SOURCE[:1])["params"]
    assert params["projection"]["kernel"].shape == (201, 201)


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 4)), min_size=1, max_size=5))
def test_the_window_is_the_least_audio_that_gives_a_frame(layers):
    def frames(samples):
        for taps, stride in layers:
            samples = len(range(0, samples - taps + 1, stride))
        return samples

    kernels, strides = zip(*layers, strict=True)
    sizes = Sizes(conv_kernel=kernels, conv_stride=strides)
    lengths = sizes.window + np.array([-1, 0, sizes.hop - 1, sizes.hop])
    assert list(map(frames, lengths)) == [0, 1, 1, 2]


def test_the_even_frames_of_the_convolutions_are_the_stock_ones():
    sizes, audio = Sizes(conv_dim=(4,) * 7), reference.audio(1, 2000)
    params = random_parameters(Convolutions(sizes=sizes), audio)
    stock, doubled = (run(Convolutions(sizes=sizes.with_last_stride(n)), params, audio) for n in (2, 1))
    assert (stock.shape[1], doubled.shape[1]) == (6, 11)
    np.testing.assert_allclose(doubled[:, ::2], stock, rtol=1e-5, atol=1e-7)


def test_the_states_join_the_magnitudes_frame_by_frame(folder):
    sizes, speech = load(folder)
    audio = reference.audio(4, 120).reshape(2, 2, -1).mT
    spectrogram = np.asarray(jax.jit(stft, static_argnums=(1, 2))(audio, 40, 10))
    padded = np.pad(audio.mean(-1), ((0, 0), (15, 15)), "reflect")
    states = run(Wav2Vec2(sizes=sizes.with_last_stride(1)), speech, padded)
    shared = {"conditions": 1, "hop": 10, "layers": 1, "hidden": 4, "time_heads": 3}
    last, weighted = (
        SpeechTransformer(fusion=fusion, speech_sizes=tuple(sizes._asdict().items()), **shared)
        for fusion in ("last", "weighted")
    )
    params = random_parameters(weighted, spectrogram, SOURCE) | {"speech": speech}
    np.testing.assert_allclose(run(last, params, spectrogram, method="hidden_states"), states, atol=1e-4)

    on_last, on_all = (jax.jit(network.apply) for network in (last, weighted))
    shares = scipy.special.softmax(params["layer_weights"])
    for weights, state in (
        (np.ones(3, np.float32), states.mean(0)),
        (params["layer_weights"], np.tensordot(shares, states, 1)),
    ):
        found = on_all({"params": params | {"layer_weights": weights}}, spectrogram, SOURCE)
        wanted = on_last({"params": params}, spectrogram, SOURCE, np.stack([0 * state, state]))
        np.testing.assert_allclose(found, wanted, atol=1e-4)

    # A steady state only adds to the bias of the baseline's projection.
    (of_bins, of_state), bias = np.split(params["projection"]["kernel"], [21]), params["projection"]["bias"]
    steady = states[0, 0, 0]
    baseline = params | {"projection": {"kernel": of_bins, "bias": bias + steady @ of_state}}
    found = on_last({"params": params}, spectrogram, SOURCE, np.broadcast_to(steady, states[:2].shape))
    wanted = run(Transformer(projection=True, **shared), baseline, spectrogram, SOURCE)
    np.testing.assert_allclose(found, wanted, atol=1e-5)


def test_the_complex_estimate_encodes_each_channels_two_parts():
    spectrogram = np.random.default_rng(0).normal(size=(2, 4, 3, 4)).astype(np.float32)
    network = Transformer(conditions=1, hidden=5, time_heads=2, estimate_complex=True)
    params = random_parameters(network, spectrogram, SOURCE)
    found = run(network, params, spectrogram, SOURCE)
    for example, channel in np.ndindex(2, 2):
        x, y = (
            np.hstack([z[example, ..., channel], z[example, ..., channel + 2]]) for z in (spectrogram, found)
        )
        np.testing.assert_allclose(y, encoder(x, params, "time", 2, True), atol=1e-5)


def test_the_hub_may_lack_a_file_but_must_answer(folder, tmp_path, monkeypatch):
    class Handler(http.server.SimpleHTTPRequestHandler):
        def end_headers(self):
            self.send_header("X-Repo-Commit", "0" * 40)
            self.send_header("ETag", hashlib.sha256(self.path.encode()).hexdigest())
            super().end_headers()

        def send_error(self, *arguments):
            self.send_response(status)
            if status == 404:
                self.send_header("X-Error-Code", "EntryNotFound")
            self.end_headers()

    _, wanted = load(folder)
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    (folder / "preprocessor_config.json").unlink()
    shutil.copytree(folder, tmp_path / "owner/speech/resolve/main")
    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)) as server:
        constants, endpoint = huggingface_hub.constants, f"http://127.0.0.1:{server.server_port}"
        template = constants.HUGGINGFACE_CO_URL_TEMPLATE.replace(constants.ENDPOINT, endpoint)
        settings = {"ENDPOINT": endpoint, "HUGGINGFACE_CO_URL_TEMPLATE": template, "HF_HUB_OFFLINE": False}
        settings |= {"HF_HUB_CACHE": str(tmp_path / "hub"), "HF_HUB_DISABLE_TELEMETRY": True}
        for name, value in settings.items():
            monkeypatch.setattr(constants, name, value)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            status = 403
            with pytest.raises(UserError, match="Cannot download hf://owner/speech/preprocessor_config"):
                load("hf://owner/speech")
            status = 404
            np.testing.assert_equal(load("hf://owner/speech")[1], wanted)
        finally:
            server.shutdown()


def test_older_names_and_half_precision_are_read(folder):
    _, wanted = load(folder)
    tensors = safetensors.numpy.load_file(folder / "model.safetensors")
    for new, old in (("original0", "weight_g"), ("original1", "weight_v")):
        name = f"encoder.pos_conv_embed.conv.parametrizations.weight.{new}"
        tensors[f"encoder.pos_conv_embed.conv.{old}"] = tensors.pop(name)
    halves = {name: tensor.astype(np.float16) for name, tensor in tensors.items()}
    safetensors.numpy.save_file(halves, folder / "pytorch_model.bin")
    for name in ("model.safetensors", "preprocessor_config.json"):
        (folder / name).unlink()
    sizes, found = load(folder)
    assert sizes.do_normalize
    for name, value in traverse_util.flatten_dict(found).items():
        assert value.dtype == np.float32
        np.testing.assert_allclose(value, traverse_util.flatten_dict(wanted)[name], rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_type": "wavlm"}, "architecture 'wavlm', which is not ported"),
        ({"model_type": "wav2vec2-conformer"}, "architecture 'wav2vec2-conformer'"),
        ({"conv_pos_batch_norm": True}, "conv_pos_batch_norm=True, which is not ported"),
        ({"model_type": "wav2vec2", "adapter_attn_dim": 16}, "adapter_attn_dim=16"),
        ({"hidden_act": "relu"}, "hidden_act='relu'"),
        ({"feat_extract_norm": "batch"}, "not 'group' or 'layer'"),
        ({"hidden_size": "8"}, "hidden_size is '8', but must be a whole number"),
        ({"conv_stride": [5, 0, 2]}, "must be above 0"),
        ({"conv_stride": [5, 2]}, "differ in length"),
        ({"num_attention_heads": 3}, "does not divide"),
        ({"num_hidden_layers": 3}, r"encoder.layers.2.\S+ is absent"),
        ({"num_hidden_layers": 1}, r"has encoder.layers.1.\S+, for which"),
        ({"intermediate_size": 13}, r"is \[8, 12\], but its config.json makes it \[8, 13\]"),
    ],
)
def test_what_is_not_ported_or_does_not_fit_is_refused_by_name(folder, changes, message):
    change_json(folder / "config.json", **changes)
    with pytest.raises(UserError, match=message):
        load(folder)


def test_missing_and_damaged_files_are_named(folder):
    for damage, message in (
        (lambda: (folder / "model.safetensors").write_bytes(b"short"), "truncated or damaged"),
        ((folder / "model.safetensors").unlink, "has no model.safetensors or pytorch_model.bin"),
        (lambda: (folder / "config.json").write_text("[]"), "Cannot read config.json"),
        ((folder / "config.json").unlink, "has no config.json"),
        (lambda: shutil.rmtree(folder), "is no folder. Give one, or hf://OWNER/REPO"),
    ):
        damage()
        with pytest.raises(UserError, match=message):
            load(folder)


def test_a_speech_model_must_suit_the_config(folder):
    network = SpeechTransformer(conditions=1, speech_model=str(folder))
    with pytest.raises(UserError, match=r"other sizes than model\.speech_sizes"):
        speech_parameters(network, 16000)
    network = network.clone(speech_sizes=tuple(read_sizes(str(folder))._asdict().items()))
    with pytest.raises(UserError, match=r"sample_rate is 44100, but must be .* 16000"):
        speech_parameters(network, 44100)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("transformer_ssl", "model.fusion", "weighed", "Did you mean 'weighted'"),
        ("transformer_ssl", "stft.hop", 200, "160 or 320"),
        ("transformer_ssl", "model.speech_sizes", (("width", 3),), "In model.speech_sizes"),
        ("transformer_ssl", "model.estimate_complex", True, "no speech features"),
        ("transformer_complex", "model.features", "rms", "no model.features"),
        ("transformer_complex", "model.time_heads", 4, "twice the 1025 bins"),
    ],
)
def test_a_value_that_cannot_work_is_named(name, key, value, message):
    with pytest.raises(UserError, match=message):
        build_network(load_config(name, {key: value}), 1)
