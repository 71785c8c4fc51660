"""The benchmark's floor: its metric, its filter and its chunks."""

import numpy as np
import pytest

from benchmarks.quality import mir1k_floor as floor


def noise(seed, samples=40_000):
    return np.random.default_rng(seed).standard_normal(samples).astype(np.float32)


def test_si_sdr_is_that_of_the_thesis():
    x, e, tiny = noise(0).astype(float), 3 * noise(0) + noise(1), 1e-8
    scaled = (x @ e + tiny) / (x @ x + tiny) * x
    expected = 10 * np.log10((scaled @ scaled + tiny) / (np.square(scaled - e).sum() + tiny))
    assert floor.si_sdr(x, e) == pytest.approx(expected, abs=1e-4)


def test_the_filter_gives_white_noises_their_shares_of_the_power():
    train, mixture = [{"loud": 3 * noise(0), "quiet": noise(1)}], noise(2, 3000)
    assert floor.mean_spectra(train)["loud"].mean() == pytest.approx(9, rel=0.05)
    found = floor.wiener_filter(train)(mixture)
    assert found["loud"] @ mixture / (mixture @ mixture) == pytest.approx(0.9, abs=0.01)
    np.testing.assert_allclose(found["loud"] + found["quiet"], mixture, atol=1e-5)


def test_chunks_are_seeded_spread_over_the_clips_and_never_silent():
    gate = np.repeat([0, 1, 0, 1, 1], 100)
    clips = [{"voice": gate * noise(n, 500), "band": n * 100 + noise(9, 500)} for n in range(3)]
    chunks = floor.choose_chunks(clips, 100, count=6)
    assert sorted(round(chunk["band"].mean() / 100) for chunk in chunks) == [0, 0, 1, 1, 2, 2]
    assert all(chunk["voice"].all() for chunk in chunks)
    np.testing.assert_equal(floor.choose_chunks(clips, 100, count=6), chunks)


@pytest.mark.slow
@pytest.mark.parametrize(("split", "decibels"), [("test", 0.65), ("valid", 4.2)])
def test_the_floor_on_mir1k(shared, split, decibels):
    train, scored = (floor.load_clips(shared / "data/mir1k", name) for name in ("train", split))
    scores = floor.score(floor.wiener_filter(train[0]), *scored)
    assert scores["vocals"]["SI-SDRi"] == pytest.approx(decibels, abs=0.02)
