"""The best fixed filter, against filters and Wiener gains that are known."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from amssjax.evaluation.fixed_filter import best_filtered
from amssjax.evaluation.measures.metrics import best_gain

RATE = 16000


def noise(seed, samples=20 * RATE):
    return np.random.default_rng(seed).standard_normal((samples, 2), np.float32)


def sdr(found, target):
    return 10 * np.log10(np.sum(target**2) / np.sum((found - target) ** 2))


def test_it_finds_a_filter_that_mixes_the_channels():
    audio = noise(0)
    target = scipy.signal.lfilter(*scipy.signal.butter(2, 0.3), audio @ [[0.2, 1], [-0.7, 0.1]], axis=0)
    assert sdr(best_filtered(audio, target, RATE), target) > 35


def test_it_parts_a_voice_in_the_middle_from_wide_noise_as_wiener_predicts():
    voice = noise(1)[:, [0, 0]]
    audio = voice + noise(2)
    assert sdr(best_gain(audio, voice) * audio, voice) == pytest.approx(10 * np.log10(2), abs=0.05)
    assert sdr(best_filtered(audio, voice, RATE), voice) == pytest.approx(10 * np.log10(3), abs=0.05)


@given(st.integers(1, 6000), st.booleans(), st.sampled_from([0, 1e-6, 1, 1e4]))
def test_its_error_is_never_above_the_best_gains(samples, mono, level):
    target = noise(samples, samples)
    audio = level * (target + noise(0, samples))[:, [0, 0 if mono else 1]]
    errors = [
        np.sum((found - target) ** 2)
        for found in (best_filtered(audio, target, RATE), best_gain(audio, target) * audio)
    ]
    assert errors[0] <= errors[1] * 1.0001
