"""The parts of latent separation, each against an enumeration or an equation in NumPy."""

import collections
import dataclasses
import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from amssjax.families.lass import codebook, likelihoods
from amssjax.families.lass.codec_recipe import quantise
from amssjax.families.lass.convolutions import Downsample, Upsample
from amssjax.families.lass.network import masked
from amssjax.families.lass.prior import TokenTransformer, TransformerPrior
from amssjax.families.lass.search import Candidates, Prior, likeliest_pair, nearest_remix, search
from amssjax.models.kernels.layout import Layout


@dataclasses.dataclass(frozen=True)
class Markov(Prior):
    first: np.ndarray
    rows: np.ndarray

    def start(self, candidates, length):
        return ()

    def predict(self, state, previous, position):
        return jnp.log(jnp.where(position == 0, self.first, jnp.asarray(self.rows)[previous])), state

    def keep(self, state, candidates):
        return state

    def after(self, past):
        return self.rows[past[-1]] if past else self.first


@dataclasses.dataclass(frozen=True)
class Problem:
    priors: list
    likelihood: object
    probabilities: np.ndarray  # [a, b, m]
    mixture: tuple

    def search(self, method, candidates, **options):
        run = functools.partial(search, self.priors, self.likelihood, method=method, candidates=candidates)
        return jax.device_get(jax.jit(lambda m, key: run(m, key, **options))(np.array(self.mixture), KEY))

    def step(self, z1, z2):
        """The unnormalised probability of each next pair."""
        prior = np.outer(self.priors[0].after(z1), self.priors[1].after(z2))
        return prior * self.probabilities[..., self.mixture[len(z1)]]

    def paths(self, weigh=lambda step: step, beams=None):
        paths = {((), ()): 1.0}
        for _ in self.mixture:
            paths = {
                ((*z1, a), (*z2, b)): weight * p
                for (z1, z2), weight in paths.items()
                for (a, b), p in np.ndenumerate(weigh(self.step(z1, z2)))
            }
            paths = dict(collections.Counter(paths).most_common(beams))
        return paths


KEY = jax.random.key(0)


def paths_of(found):
    return [(tuple(z1), tuple(z2)) for z1, z2 in found.tokens.swapaxes(0, 1).tolist()]


def count(codes, slots, *batches):
    table = likelihoods.no_counts(codes, slots)
    for triples in batches:
        table = jax.jit(likelihoods.counted)(table, np.array(triples, np.int32))
    return jax.device_get(table)


@pytest.fixture(scope="module")
def two_codes():
    """P(m = 1) is 0.1, 0.5 and 0.9 for a + b = 0, 1 and 2, by counting. The order (1, 0) never occurs."""
    priors = [
        Markov(np.array([0.4, 0.6]), np.array([[0.9, 0.1], [0.2, 0.8]])),
        Markov(np.array([0.5, 0.5]), np.array([[0.6, 0.4], [0.5, 0.5]])),
    ]
    triples = [(a, b, n < ones) for a, b, ones in ((0, 0, 1), (0, 1, 5), (1, 1, 9)) for n in range(10)]
    one = np.array([[0.1, 0.5], [0.5, 0.9]])
    likelihood = likelihoods.counted_likelihood(count(2, 8, triples), 1.0)
    return Problem(priors, likelihood, np.stack([1 - one, one], -1), (0, 1, 1))


@pytest.fixture(scope="module")
def tabled():
    rng, codes = np.random.default_rng(1), np.array([[0.0], [0.9], [2.0], [3.2]], np.float32)
    priors = [Markov(rng.dirichlet(np.ones(4)), rng.dirichlet(np.ones(4), 4)) for _ in range(2)]
    means = np.array([[0, 0, 1, 2], [0, 1, 1, 2], [1, 1, 2, 2], [2, 2, 2, 3]])
    gaussian = np.exp(-np.square(codes[means] - codes[:, 0]) / (2 * 0.8**2))
    return Problem(priors, likelihoods.table_likelihood(codes, 0.8), gaussian, (2, 1, 3))


def test_64_beams_find_the_best_path_with_its_posterior(two_codes):
    found = two_codes.search("beam", 64)
    assert paths_of(found)[0] == ((1, 1, 1), (0, 1, 1))
    assert np.exp(found.score[0]) / np.exp(found.score).sum() == pytest.approx(0.1631, abs=5e-5)
    assert dict(zip(paths_of(found), np.exp(found.score), strict=True)) == pytest.approx(
        two_codes.paths(), 1e-5
    )


def test_sampling_cannot_look_ahead_and_draws_that_path_less_often(two_codes):
    best, draws = ((1, 1, 1), (0, 1, 1)), 200_000
    assert two_codes.paths(lambda step: step / step.sum())[best] == pytest.approx(0.0940, abs=5e-5)
    tokens = two_codes.search("sample", draws).tokens
    assert (tokens == np.array(best)[:, None]).all((0, 2)).mean() == pytest.approx(0.0940, abs=0.002)


@pytest.mark.parametrize(("method", "kept"), [("sample", 16), ("top_k", 3)])
def test_samples_follow_the_softmax_over_the_kept_pairs(tabled, method, kept):
    def softmax(step):
        step = step * (step >= np.sort(step, None)[-kept])
        return step / step.sum()

    draws, expected = 20_000, tabled.paths(softmax)
    drawn = collections.Counter(paths_of(tabled.search(method, draws, top_k=kept)))
    assert all(expected[path] for path in drawn)
    assert all(abs(drawn[path] - draws * p) < 4 * (draws * p) ** 0.5 + 3 for path, p in expected.items())


@pytest.mark.parametrize(("method", "beams"), [("greedy", 1), ("beam", 6)])
def test_narrow_beams_are_those_of_a_plain_search(tabled, method, beams):
    found, expected = tabled.search(method, 6), tabled.paths(beams=beams)
    assert paths_of(found) == list(expected)
    np.testing.assert_allclose(np.exp(found.score), list(expected.values()), rtol=1e-4)


def test_beams_from_the_cache_have_the_probabilities_of_a_whole_pass():
    network = TokenTransformer(codes=5, layers=2, width=8, heads=2, dtype=jnp.float32, remat=False)
    rng, token = np.random.default_rng(0), jnp.zeros((1, 1), jnp.int32)
    shapes = jax.eval_shape(network.init, KEY, token, token[0])["params"]
    params = jax.tree.map(lambda like: rng.normal(0, 0.7, like.shape).astype(np.float32), shapes)
    pairs = rng.normal(size=(5, 5, 5)).astype(np.float32)

    @jax.jit
    def run(params, pairs, mixture):
        priors = [TransformerPrior(network, params), Markov(np.full(5, 0.2), np.full((5, 5), 0.2))]
        found = search(priors, lambda m: pairs[m], mixture, KEY, method="beam", candidates=8)
        return found, priors[0].log_probabilities(found.tokens[0]).sum(1)

    found, whole = run(params, pairs, rng.integers(5, size=9))
    assert len(np.unique(found.tokens[0], axis=0)) > 2
    np.testing.assert_allclose(found.log_prior[0], whole, rtol=1e-4)


def test_the_table_is_symmetric_keeps_each_code_and_is_nearest_to_the_means():
    codes = np.random.default_rng(0).normal(size=(40, 3)).astype(np.float32)
    table = np.asarray(jax.jit(lambda x: codebook.table_of_means(codebook.squared_distances(x)))(codes))
    np.testing.assert_array_equal(table, table.T)
    np.testing.assert_array_equal(codes[table.diagonal()], codes)
    means = (codes[:, None] + codes) / 2
    least = np.linalg.norm(means[:, :, None] - codes, axis=-1).min(-1)
    np.testing.assert_allclose(np.linalg.norm(means - codes[table], axis=-1), least, atol=1e-5)


def test_an_identity_encoder_with_integer_codes_is_linear_on_even_inputs():
    codes = np.arange(-8, 9, dtype=np.float32)[:, None]
    x1, x2 = 2.0 * np.random.default_rng(0).integers(-4, 5, (2, 2, 50, 1))
    signals = np.stack([x1, x2, (x1 + x2) / 2], 1)
    linear, rectified = (jax.jit(quantise)(codes, x) for x in (signals, np.abs(signals)))
    assert (linear.linearity.tolist(), linear.agreement.tolist()) == ([0, 0], [1, 1])
    errors = np.square(np.abs(x1 + x2) / 2 - (np.abs(x1) + np.abs(x2)) / 2)
    np.testing.assert_allclose(rectified.linearity, errors.mean((1, 2)), rtol=1e-6)
    np.testing.assert_allclose(rectified.agreement, (errors == 0).mean((1, 2)), rtol=1e-6)


def test_the_linearity_loss_draws_the_mixture_and_the_sources_towards_each_other():
    codes, vectors = np.arange(5, dtype=np.float32)[:, None], np.reshape([0.1, 1.9, 3.2], (1, 3, 1, 1))
    gradient = jax.jit(jax.grad(lambda x, codes: quantise(codes, x).linearity.sum()))(vectors, codes)
    assert gradient.ravel().tolist() == [-2, -2, 4]


def test_counts_are_those_of_a_counter_in_both_orders():
    batches = np.random.default_rng(0).integers(0, [12, 12, 11], (3, 300, 3))
    table, dense = count(12, 256, *batches), np.zeros((12, 12, 12))
    for a, b, m in batches.reshape(-1, 3):
        dense[a, b, m] += 1
        dense[b, a, m] += 1
    found = jax.jit(jax.vmap(likelihoods.counted_likelihood(table, 3.0), out_axes=2))(np.arange(12))
    np.testing.assert_allclose(np.exp(found[..., :11] / 3), (dense / dense.sum(2)[..., None])[..., :11], 1e-5)
    assert not np.any(found[..., 11])  # It was never counted, so the priors decide.
    every = np.array(list(itertools.product(range(12), repeat=3)), np.int32)
    np.testing.assert_array_equal(jax.jit(likelihoods.has_counted)(table, every), dense.ravel() > 0)
    np.testing.assert_equal(count(12, 256, *batches[:, ::-1]), table)


def test_a_full_table_leaves_triples_out_and_miscounts_none():
    batches = np.random.default_rng(0).integers(0, [12, 12, 2], (3, 300, 3))
    table = count(12, 4, *batches)
    true = collections.Counter((m, min(a, b) * 12 + max(a, b)) for a, b, m in batches.reshape(-1, 3))
    assert table["counts"][:2].tolist() == [[true[m, pair] for pair in table["pairs"][m]] for m in (0, 1)]
    assert table["counts"][:2].all()
    assert table["totals"].sum() == 900


def test_codes_follow_the_mean_of_their_vectors_and_an_unused_one_restarts():
    vectors = np.random.default_rng(0).normal(size=(10, 2)).astype(np.float32)
    old = {
        "codes": np.array([[1, 0], [-1, 0], [9, 9]], np.float32),
        "usage": np.array([2, 1, 0.02], np.float32),
    }
    tokens = (vectors[:, 0] < 0).astype(np.int32)
    np.testing.assert_array_equal(jax.jit(codebook.nearest)(old["codes"], vectors), tokens)
    new = jax.device_get(jax.jit(codebook.updated)(old, vectors, tokens, KEY))
    for code in (0, 1):
        size = 0.99 * old["usage"][code] * 10 / 3
        sums = size * old["codes"][code] + 0.01 * vectors[tokens == code].sum(0)
        np.testing.assert_allclose(new["codes"][code], sums / (size + 0.01 * sum(tokens == code)), 1e-5)
    assert new["codes"][2].tolist() in vectors.tolist()


@pytest.mark.parametrize("layout", [Layout.PLAIN, Layout.TILED])
@pytest.mark.parametrize("stride", [2, 3])
def test_resampling_is_a_convolution_and_its_transpose(stride, layout):
    def apply(module, x, **params):
        return jax.jit(module.apply)({"params": params}, x)

    rng = np.random.default_rng(0)
    x, y, kernel = (rng.normal(size=shape) for shape in ((1, 5 * stride, 2), (1, 5, 3), (2 * stride, 2, 3)))
    padded = np.pad(x[0], [(stride // 2, stride - stride // 2), (0, 0)])
    expected = np.array(
        [np.einsum("ti,tio->o", padded[n * stride :][: 2 * stride], kernel) for n in range(5)]
    )
    down = apply(Downsample(stride, 3, layout), x, kernel=kernel.reshape(-1, 3), bias=np.ones(3))
    np.testing.assert_allclose(down[0], expected + 1, atol=1e-5)
    transposed = kernel.reshape(2, -1, 3)[::-1].swapaxes(1, 2).reshape(6, -1)
    up = apply(Upsample(stride, 2, layout), y, kernel=transposed)
    assert np.vdot(up, x) == pytest.approx(np.vdot(expected, y), rel=1e-4)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_the_choices_among_candidates_follow_their_formulas(alpha):
    rng = np.random.default_rng(3)
    decodes, y, log_prior = rng.normal(size=(2, 7, 4)), rng.normal(size=4), -rng.uniform(5, 9, (2, 7))
    decodes[:, 6], log_prior[:, 6] = y, 0  # The best by any measure, but a beam that found no path.
    found = Candidates(np.zeros((2, 7, 3), int), log_prior, np.array([0.0] * 6 + [-np.inf]))
    prior = (log_prior[0, :6, None] + log_prior[1, :6]) / 3
    errors = np.square(y - (decodes[0, :6, None] + decodes[1, :6]) / 2).sum(-1)
    scores = prior - alpha * errors / (2 * (-errors.mean() / (2 * prior.mean())))
    assert jax.jit(likeliest_pair)(found, decodes, y, alpha).tolist() == list(divmod(scores.argmax(), 6))
    assert jax.jit(nearest_remix)(found, decodes, y).tolist() == [errors.diagonal().argmin()] * 2


def test_masks_give_each_channel_its_share_of_each_source():
    tones = np.sin(np.arange(512) * np.array([[0.4], [2.0]]))[None, ..., None]
    stems = tones * np.array([[1, 0.2], [0.5, -1]])[:, None]
    parts = jax.jit(masked, static_argnums=(2, 3))(stems.sum(1), 0.3 * np.roll(tones, 1, 2), 64, 16)
    np.testing.assert_allclose(parts[:, :, 64:-64], stems[:, :, 64:-64], atol=2e-3)
    np.testing.assert_allclose(parts.sum(1), stems.sum(1), atol=1e-5)
