"""The U-Nets, the Transformers and AMSS-Net's ablations against their equations in NumPy."""

import flax.linen as nn
import jax
import numpy as np
import pytest
from scipy.special import expit, softmax

from amssjax.dsp.stft import stft
from amssjax.families.amss_net.description import Words
from amssjax.families.amss_net.network import DecodingBlock
from amssjax.families.transformer.network import Transformer
from amssjax.families.unet.estimation import ESTIMATIONS
from amssjax.families.unet.network import ConditionedUNet, DedicatedUNet
from amssjax.models.blocks.convolutions import Weights
from amssjax.models.blocks.pocm import PoCMWeights
from amssjax.models.blocks.tfc import TFCTDF
from amssjax.models.kernels.layout import Layout


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def random_variables(module, *inputs):
    rng = np.random.default_rng(1)

    def draw(path, leaf):
        low = 0.5 if path[-1].key in ("var", "scale") else -0.5
        return rng.uniform(low, low + 1, leaf.shape).astype(np.float32)

    return jax.tree.map_with_path(draw, jax.eval_shape(module.init, jax.random.key(0), *inputs))


def trace(module, *inputs, deepest=9):
    """Random variables, the output, and the (arguments, result) of each submodule by its path."""
    variables = random_variables(module, *inputs)

    @jax.jit
    def apply(variables, inputs):
        calls = {}

        def record(method, arguments, keywords, context):
            result = method(*arguments, **keywords)
            wanted = len(context.module.path) <= deepest and not isinstance(context.module, Weights)
            if context.method_name == "__call__" and wanted:
                calls["/".join(context.module.path)] = (arguments, result)
            return result

        with nn.intercept_methods(record):
            return module.apply(variables, *inputs), calls

    return variables, *jax.device_get(apply(variables, inputs))


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-4 * np.abs(expected).max())


def as_complex(spectrogram):
    return spectrogram[..., :2] + 1j * spectrogram[..., 2:]


def linear(x, weights):
    return x @ weights["kernel"].astype(float) + weights["bias"]


@pytest.mark.parametrize("name", ESTIMATIONS)
def test_estimation_methods(name):
    mixture, output = normal(2, 3, 5, 4), normal(2, 3, 5, 2 if "magnitude" in name else 4, seed=1)
    mixture[0, 0] = 0
    m, first, last = as_complex(mixture), output[..., :2], output[..., -2:]
    expected = {
        "direct_complex": first + 1j * last,
        "complex_mask": expit(first) * m.real + 1j * expit(last) * m.imag,
        "complex_tanh_mask": np.tanh(first) * m.real + 1j * np.tanh(last) * m.imag,
        "direct_magnitude": np.maximum(first, 0) * np.exp(1j * np.angle(m)),
        "magnitude_mask": expit(first) * np.abs(m) * np.exp(1j * np.angle(m)),
    }
    method = ESTIMATIONS[name]
    features, target = jax.jit(lambda: (method.features(mixture), method.target(output, mixture)))()
    close(features, np.abs(m) if "magnitude" in name else mixture)
    close(as_complex(target), expected[name])
    assert np.any(target[0, 0]) != name.endswith("mask")  # Only a mask keeps silence silent.


@pytest.mark.parametrize(
    ("modulation", "transform"), [("film", "single_tdf"), ("pocm", "none"), ("gpocm", "none")]
)
def test_a_block_modulates_between_its_tfc_and_its_transform(modulation, transform):
    kernel, bias = normal(2, 1 if modulation == "film" else 3, 3, seed=1), normal(2, 3, seed=2)
    block = TFCTDF(3, 1, transform=transform, modulation=modulation)
    variables, output, calls = trace(block, normal(2, 4, 8, 3), None, PoCMWeights(kernel, bias))
    x = calls["tfc"][1]
    y = np.stack(
        [(x[n] * kernel[n, 0] if modulation == "film" else x[n] @ kernel[n]) + bias[n] for n in (0, 1)]
    )
    if modulation == "gpocm":
        y = expit(y) * x
    if transform == "single_tdf":
        weights, stats = variables["params"]["tdf"], variables["batch_stats"]["tdf"]["norm_0"]
        z = (weights["kernel_0"].T @ y - stats["mean"]) / np.sqrt(stats["var"] + 1e-5)
        y = y + np.maximum(z * weights["norm_0"]["scale"] + weights["norm_0"]["bias"], 0)
    close(output, y)


def test_the_dedicated_unet_joins_its_scales_and_stops_halving_time():
    network = DedicatedUNet(
        conditions=1, channels=2, layers=1, depth=2, time_depth=1, estimation="magnitude_mask"
    )
    mixture = normal(1, 6, 17, 4)
    _, output, calls = trace(network, mixture, np.zeros((1, 1), np.int32))
    blocks = ("encoder_0", "encoder_1", "middle", "decoder_0", "decoder_1")
    assert [calls[name][1].shape[1:3] for name in blocks] == [(6, 16), (3, 8), (3, 4), (3, 8), (6, 16)]
    for level in (0, 1):
        joined = np.concatenate([calls[f"up_{level}"][1], calls[f"encoder_{1 - level}"][1]], axis=-1)
        close(np.concatenate(calls[f"decoder_{level}"][0][0], axis=-1), joined)
    close(calls["first"][0][0], np.abs(as_complex(mixture)))
    close(as_complex(output), expit(calls["last"][1]) * as_complex(mixture))


def test_film_parameters_come_from_the_source_and_reach_only_the_decoders():
    sizes = {"channels": 3, "layers": 1, "depth": 2, "embedding": 2}
    network = ConditionedUNet(conditions=3, modulation="film", transform="none", **sizes)
    variables, _, calls = trace(network, normal(2, 4, 9, 4), np.array([[2], [0]]))
    weights, x = variables["params"]["generator"], variables["params"]["embed"]["embedding"][[2, 0]]
    for layer in range(3):
        x = np.maximum(linear(x, weights[f"dense_{layer}"]), 0)
        if layer:
            norm = weights[f"norm_{layer}"] | variables["batch_stats"]["generator"][f"norm_{layer}"]
            x = (x - norm["mean"]) / np.sqrt(norm["var"] + 1e-5) * norm["scale"] + norm["bias"]
    gamma, beta = (linear(x, weights[name]).reshape(2, 2, 1, 1, 3) for name in ("gamma", "beta"))
    for level in (0, 1):
        close(
            calls[f"decoder_{level}"][1], gamma[:, level] * calls[f"decoder_{level}/tfc"][1] + beta[:, level]
        )
    for name in ("encoder_0", "encoder_1", "middle"):
        close(calls[name][1], calls[f"{name}/tfc"][1])


def test_the_unet_is_the_same_in_every_layout_and_with_remat():
    options = {"conditions": 2, "channels": 2, "layers": 1, "depth": 2, "time_depth": 1, "instruments": 2}
    inputs = normal(2, 2, 9, 4), np.array([[0], [1]])
    variables = random_variables(ConditionedUNet(**options), *inputs)
    plain, *tuned = (
        jax.jit(ConditionedUNet(layout=layout, remat=layout != Layout.PLAIN, **options).apply)(
            variables, *inputs
        )
        for layout in (Layout.PLAIN, Layout.TILED, Layout.FOLDED)
    )
    for output in tuned:
        close(output, plain)


def test_amss_net_without_csa_and_without_smpocm():
    block = TFCTDF(4, 1, transform="lasaft")
    decoder = DecodingBlock(block, 1, 3, 4, skip_attention=False, modulation="pocm")
    words = Words(normal(2, 5, 6), np.arange(5) < np.array([[2], [5]]))
    variables, output, calls = trace(
        decoder, normal(2, 2, 8, 4, seed=1), normal(2, 2, 8, 4, seed=2), words, None
    )
    close(calls["block/lasaft"][0][1], [words.features[0, :2].mean(0), words.features[1].mean(0)])
    ((kernel, bias),), values = calls["generator"][1], calls["extractor/value"][1]
    edited = np.stack([np.tanh(values[n] @ kernel[n] + bias[n]) for n in (0, 1)])
    close(output, linear(edited, variables["params"]["restore"]))


def encoder(x, parameters, name, heads, positions):
    """Two layers, for one example."""

    def norm(x, weights):
        centred = x - x.mean(1, keepdims=True)
        return centred / np.sqrt(x.var(1, keepdims=True) + 1e-5) * weights["scale"] + weights["bias"]

    x = x.astype(float)
    for token, feature in np.ndindex(x.shape if positions else (0, 0)):
        wave, even = (np.cos, feature - 1) if feature % 2 else (np.sin, feature)
        x[token, feature] += wave(token / 10000 ** (even / x.shape[1]))
    for w in (parameters[f"{name}_0"], parameters[f"{name}_1"]):
        parts = zip(
            *(np.hsplit(linear(x, w[part]), heads) for part in ("query", "key", "value")), strict=True
        )
        attended = np.hstack([softmax(q @ k.T / np.sqrt(q.shape[1]), axis=1) @ v for q, k, v in parts])
        x = norm(x + linear(attended, w["output"]), w["attention_norm"])
        x = norm(x + linear(np.maximum(linear(x, w["widen"]), 0), w["narrow"]), w["hidden_norm"])
    return x


@pytest.mark.parametrize(
    "options",
    [
        {"attention": "time", "features": ("rms", "zcr"), "estimate_phase": True},
        {"attention": "frequency", "projection": True},
        {"attention": "parallel"},
        {"attention": "consecutive", "remat": True},
    ],
    ids=lambda options: options["attention"],
)
def test_transformers(options):
    audio = normal(2, 28, 2)
    audio[1, 17:] = 0
    inputs = np.asarray(jax.jit(stft, static_argnums=(1, 2))(audio, 16, 4)), np.zeros((2, 1), np.int32)
    network = Transformer(conditions=1, hop=4, hidden=5, time_heads=3, **options)
    variables = random_variables(network, *inputs)
    outputs, w = jax.jit(network.apply)(variables, *inputs), variables["params"]

    for signal, stereo, output in zip(audio.mean(-1), as_complex(inputs[0]), outputs, strict=True):
        x = np.abs(stereo.mean(-1))
        if "features" in options:
            crossings = np.diff(signal < 0, prepend=signal[0] < 0)
            for values, power in ((signal**2, 0.5), (crossings, 1)):
                means = [np.pad(values, 8)[start : start + 16].mean() for start in range(0, 32, 4)]
                x = np.column_stack([x, np.array(means) ** power])
        if "projection" in w:
            x = linear(x, w["projection"])
        match options["attention"]:
            case "time":
                mask = expit(encoder(x, w, "time", 3, True))
            case "frequency":
                mask = expit(encoder(x.T, w, "frequency", 2, False).T)
            case "parallel":
                masks = expit([encoder(x, w, "time", 3, True), encoder(x.T, w, "frequency", 2, False).T])
                mask = np.tensordot(softmax(w["shares"]), masks, 1)
            case "consecutive":
                x = x + encoder(x, w, "time", 3, True)
                mask = expit(x + encoder(x.T, w, "frequency", 2, False).T)
        if "estimate_phase" in options:
            phases = encoder(np.angle(stereo.mean(-1) + 0), w, "phase", 3, True)
            stereo = np.abs(stereo) * np.exp(1j * phases[..., None])
        close(as_complex(output), mask[..., None] * stereo)
