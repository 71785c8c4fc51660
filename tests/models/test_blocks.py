"""Each block against its equation, written again in NumPy with loops and float64."""

import jax
import numpy as np
import pytest
from scipy.signal import correlate
from scipy.special import expit, softmax

from amssjax.families.amss_net.description import DescriptionEncoder, WeightGenerator, Words
from amssjax.families.amss_net.latent_sources import LatentSourceExtractor, SkipAttention
from amssjax.families.amss_net.network import AMSSNet
from amssjax.models.blocks.batch import BatchNorm, Dropout
from amssjax.models.blocks.convolutions import FirstLayer, LastLayer, Resample
from amssjax.models.blocks.pocm import PoCMWeights, smpocm
from amssjax.models.blocks.tdf import LaSAFT
from amssjax.models.blocks.tfc import TFCTDF


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def run(module, *inputs):
    """The module's output with random weights and statistics, and those as one tree."""
    rng = np.random.default_rng(1)
    shapes = jax.eval_shape(module.init, jax.random.key(0), *inputs)
    variables = jax.tree.map_with_path(
        lambda path, s: (
            rng.uniform(0.5, 2, s.shape) if path[-1].key == "var" else rng.normal(0, 0.3, s.shape)
        ).astype(np.float32),
        shapes,
    )
    return jax.jit(module.apply)(variables, *inputs), merge(
        variables["params"], variables.get("batch_stats", {})
    )


def merge(a, b):
    return {
        key: merge(a[key], b[key]) if key in a and key in b else a.get(key, b.get(key)) for key in {*a, *b}
    }


def close(actual, expected):
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, atol=3e-5 * np.abs(expected).max())


def relu(x):
    return np.maximum(x, 0)


def dense(x, w):
    return x.astype(float) @ w["kernel"] + w["bias"]


def norm(x, w):
    return (x - w["mean"]) / np.sqrt(w["var"] + 1e-5) * w["scale"] + w["bias"]


def conv(x, w, time_pad, freq_pad):
    x = np.pad(x.astype(float), [(0, 0), (time_pad,) * 2, (freq_pad,) * 2, (0, 0)])
    kernels = np.moveaxis(w["kernel"], -1, 0)
    return np.concatenate([correlate(x, k[None], "valid", "direct") for k in kernels], -1) + w["bias"]


def tdf(x, w):
    for layer in range(2):
        x = relu(norm((x.swapaxes(2, 3) @ w[f"kernel_{layer}"]).swapaxes(2, 3), w[f"norm_{layer}"]))
    return x


def tfc_tdf(x, w):
    maps = [x]
    for layer in range(len(w["tfc"]) // 2):
        y = conv(np.concatenate(maps[::-1], -1), w["tfc"][f"conv_{layer}"], 1, 1)
        maps.append(relu(norm(y, w["tfc"][f"norm_{layer}"])))
    return maps[-1] + tdf(maps[-1], w["tdf"])


def down(x, w):
    return norm(conv(x, w["conv"], 0, 0)[:, ::2, ::2], w["norm"])


def up(x, w):
    y = np.zeros((len(x), 2 * x.shape[1], 2 * x.shape[2], x.shape[3]))
    for i, j in np.ndindex(2, 2):
        y[:, i::2, j::2] = x @ w["conv"]["kernel"][i, j]
    return norm(y + w["conv"]["bias"], w["norm"])


def lstm(words, w):
    hidden = cell = np.zeros(len(w["hi"]["bias"]))
    for word in words:
        i, f, g, o = (word @ w[f"i{gate}"]["kernel"] + dense(hidden, w[f"h{gate}"]) for gate in "ifgo")
        cell = expit(f) * cell + expit(i) * np.tanh(g)
        hidden = expit(o) * np.tanh(cell)
        yield hidden


def encode(tokens, w):
    embedded = w["embed"]["embedding"][tokens[tokens != 0]]
    return np.hstack([list(lstm(embedded, w["forward"])), list(lstm(embedded[::-1], w["backward"]))[::-1]])


def generate(words, w, chan_in):
    keys, values = dense(words, w["key"]), dense(words, w["value"])
    summaries = softmax(w["queries"] @ keys.T / np.sqrt(keys.shape[1]), -1) @ values
    rows = [
        dense(s, w[f"pocm_{n}"]).reshape(chan_in + 1, -1) / np.sqrt(chan_in) for n, s in enumerate(summaries)
    ]
    return [{"kernel": r[:-1], "bias": r[-1]} for r in rows]


def selective(x, select, manipulate, emit):
    s, i = expit(dense(x, select)), expit(dense(x, emit))
    return i * np.tanh(dense(s * x, manipulate)) + (1 - s) * x


def extract(x, skip, w, block):
    features = tfc_tdf(np.concatenate([x, skip], -1), block)
    return dense(features, w["key"]), dense(features, w["value"])


def attend(skip, keys, values, w, heads):
    queries, out = dense(skip, w["query"]), np.zeros(skip.shape)
    for b, t in np.ndindex(skip.shape[:2]):
        parts = zip(*(np.split(x[b, t].T, heads) for x in (queries, keys, values)), strict=True)
        out[b, t] = np.vstack([softmax(q @ k.T / np.sqrt(skip.shape[2]), -1) @ v for q, k, v in parts]).T
    return out


def test_batch_norm_trains_on_the_batch_and_tracks_it():
    x = 3 * normal(4, 5, 6, 2) + 1
    variables = BatchNorm().init(jax.random.key(0), x)
    y, changed = BatchNorm(train=True).apply(variables, x, mutable=["batch_stats"])
    mean, var = x.mean((0, 1, 2)), x.var((0, 1, 2))
    close(y, (x - mean) / np.sqrt(var + 1e-5))
    close(changed["batch_stats"]["mean"], 0.1 * mean)
    close(changed["batch_stats"]["var"], 0.9 + 0.1 * var)


def test_dropout_keeps_the_mean_and_acts_only_in_training():
    x = np.ones((8, 2000), np.float32)
    y = np.asarray(Dropout(0.25, train=True).apply({}, x, rngs={"dropout": jax.random.key(0)}))
    assert (y == 0).mean() == pytest.approx(0.25, abs=0.02)
    assert y.mean() == pytest.approx(1, abs=0.02)
    assert (y[0] != y[1]).any()
    assert (Dropout(0.25).apply({}, x) == x).all()


@pytest.mark.parametrize(
    ("module", "equation"),
    [
        (FirstLayer(3), lambda x, w: relu(norm(conv(x, w["conv"], 0, 0), w["norm"]))),
        (LastLayer(3), lambda x, w: conv(x, w["conv"], 0, 1)),
        (Resample(up=False), down),
        (Resample(up=True), up),
        (TFCTDF(growth=3, layers=3), tfc_tdf),
    ],
    ids=["first", "last", "down", "up", "tfc_tdf"],
)
def test_convolutional_blocks(module, equation):
    x = normal(2, 4, 8, 5)
    y, w = run(module, x)
    close(y, equation(x, w))


def test_lasaft():
    x, condition = normal(2, 3, 64, 4), normal(2, 5)
    y, w = run(LaSAFT(instruments=6, key_size=8), x, condition)
    assert w["tdf"]["kernel_0"].shape == (64, 6 * 64 // 16)
    values = tdf(x, w["tdf"])
    attention = softmax(dense(condition, w["query"]) @ w["keys"] / np.sqrt(8), -1)
    close(y, x + sum(values[:, :, n::6] * attention[:, n, None, None, None] for n in range(6)))


def test_description_encoder_ignores_padding():
    tokens = np.array([[3, 1, 4, 0, 0], [2, 5, 1, 3, 4]])
    words, w = run(DescriptionEncoder(6, embedding=4, features=6), tokens)
    close(words.features[0, :3], encode(tokens[0], w))
    close(words.features[1], encode(tokens[1], w))


def test_weight_generator_ignores_padding():
    features, lengths = normal(2, 5, 6), np.array([2, 5])
    weights, w = run(WeightGenerator(3, 4, 2, key_size=7), Words(features, np.arange(5) < lengths[:, None]))
    for b, length in enumerate(lengths):
        for actual, expected in zip(weights, generate(features[b, :length], w, 4), strict=True):
            close(actual.kernel[b], expected["kernel"])
            close(actual.bias[b], expected["bias"])


def test_smpocm():
    x = normal(2, 3, 4, 5)
    weights = [PoCMWeights(normal(2, 5, 5, seed=n), normal(2, 5, seed=n + 3)) for n in range(3)]
    expected = [selective(x[b], *({"kernel": k[b], "bias": c[b]} for k, c in weights)) for b in range(2)]
    close(jax.jit(smpocm)(x, *weights), np.stack(expected))


def test_latent_source_extractor():
    x, skip = normal(1, 3, 8, 2), normal(1, 3, 8, 2, seed=1)
    outputs, w = run(LatentSourceExtractor(TFCTDF(growth=2, layers=1), latents=6), x, skip)
    for actual, expected in zip(outputs, extract(x, skip, w, w["block"]), strict=True):
        close(actual, expected)


def test_skip_attention():
    skip, keys, values = normal(2, 3, 8, 6), normal(2, 3, 8, 12, seed=1), normal(2, 3, 8, 12, seed=2)
    y, w = run(SkipAttention(heads=3), skip, keys, values)
    close(y, attend(skip, keys, values, w, 3))


def test_whole_network_with_its_aggregate_pocm():
    network = AMSSNet(
        conditions=6, channels=4, layers=2, heads=2, latent_sources=3, embedding=4, word_features=6
    )
    spectrogram, tokens = normal(1, 8, 17, 4), np.array([[3, 1, 4, 0]])
    y, w = run(network, spectrogram, tokens)

    words = encode(tokens[0], w["words"])
    x = relu(norm(conv(spectrogram, w["first"]["conv"], 0, 0), w["first"]["norm"]))
    outer = tfc_tdf(x, w["encoder_0"])
    inner = tfc_tdf(down(outer, w["down_0"]), w["encoder_1"])
    x = tfc_tdf(down(inner, w["down_1"]), w["encoder_2"])
    for level, skip in enumerate([inner, outer]):
        d = w[f"decoder_{level}"]
        keys, values = extract(up(x, w[f"up_{level}"]), skip, d["extractor"], d["block"])
        x = attend(skip, keys, selective(values, *generate(words, d["generator"], 6)), d["attention"], 2)
    close(y, dense(conv(x, w["last"]["conv"], 0, 1), *generate(words, w["aggregate"], 4)))
