"""The samplers on a Gaussian prior, where every step is affine and the moments are exact."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.families.diffusion.sampler import Dirac, Gaussian, Guide, Known, sample
from amssjax.recipes.recipe import untrained_model

A, B = np.diag([0.04, 0.01]), np.array([[0.04, 0.016], [0.016, 0.01]])
MIXTURE = np.full((1, 1, 1), 0.3, np.float32)


def published(sources=("drums", "bass"), **settings):
    """The schedules are those of the preset."""
    config = load_config("msdm", {f"model.{key}": value for key, value in settings.items()})
    return untrained_model(config, sources).interface


def run(covariance, guide, schedule):
    """Sample 0 gets no noise. Each other one gets a single 1, in one stem of one draw."""
    (values, axes), stems = np.linalg.eigh(covariance), len(covariance)
    samples = 1 + stems * (1 + schedule.steps * schedule.draws_a_level)

    def noise(number):
        return jax.nn.one_hot(1 + stems * number + jnp.arange(stems), samples)[None]

    def denoise(x, sigma):
        return axes * (values / (values + sigma**2)) @ axes.T @ x

    return np.asarray(jax.jit(lambda: sample(denoise, guide, schedule, noise))()[0], np.float64)


def moments(stem):
    return stem[0], np.square(stem[1:] - stem[0]).sum()


def expect(stem, mean, variance):
    assert moments(stem) == (pytest.approx(mean, abs=6e-6), pytest.approx(variance, abs=6e-7))


def test_total_generation():
    expect(run(B, Guide(), published().generation_schedule(partial=False))[0], 0, 0.036138)


def test_partial_generation():
    guide = Known(np.float32(0.3), np.array([[[True], [False]]]))
    known, new = run(B, guide, published().generation_schedule(partial=True))
    np.testing.assert_array_equal(known, np.float32(0.3))
    expect(new, 0.09477, 0.004005)


@pytest.mark.parametrize(
    ("settings", "mean", "variance"),
    [({}, 0.23072, 0.006844), ({"churn": 0, "corrections": 0}, 0.19715, 0.000325)],
)
def test_dirac_separation(settings, mean, variance):
    stems = run(A, Dirac(MIXTURE, dependent=1), published(**settings).separation_schedule)
    np.testing.assert_allclose(stems.sum(0), 0.3, atol=1e-7)
    expect(stems[0], mean, variance)


def test_gaussian_separation():
    separator = published(likelihood="gaussian")
    guide = Gaussian(MIXTURE, separator.network.gaussian_width)
    expect(run(A, guide, separator.separation_schedule)[0], 0.22282, 0.007391)


@pytest.mark.parametrize(
    ("width", "churn", "diverges"), [(0.25, 20, True), (0.5, 40, True), (0.5, 20, False)]
)
def test_four_stems_diverge_where_the_thesis_does(width, churn, diverges):
    separator = published("abcd", likelihood="gaussian", gaussian_width=width, churn=churn)
    stems = run(0.01 * np.eye(4), Gaussian(MIXTURE, width), separator.separation_schedule)
    assert (not moments(stems[0])[1] < 1) == diverges == separator.is_unstable


def test_dirac_is_stable_unless_the_steps_are_few():
    assert [published("abcd", steps=steps).is_unstable for steps in (150, 10)] == [False, True]


def test_isdm_has_more_churn():
    assert published(independent=True).separation_schedule.churn == 40
