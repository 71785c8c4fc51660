from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amssjax.dsp.streams import map_spectrum
from amssjax.editing.activity import levels, measure_levels
from amssjax.editing.inference.chunking import run_in_chunks
from amssjax.effects.convolution import convolve
from amssjax.effects.span import Span
from amssjax.errors import UserError

CUTS = st.lists(st.integers(0, 3000), max_size=5).map(sorted)


def signal(*shape):
    return np.random.default_rng(1).standard_normal(shape).astype(np.float32)


def cut(audio, cuts):
    return iter(np.split(audio, cuts))


def joined(blocks):
    return np.concatenate(list(blocks))


@given(st.integers(1, 3000), CUTS, st.integers(16, 700), st.integers(1, 5))
def test_chunks_add_up_to_the_signal_in_batches_of_one_shape(length, cuts, chunk, batch):
    audio, shapes = signal(length, 2), set()

    def network(chunks, gains):
        shapes.add(chunks.shape)
        return chunks * gains[..., None]

    gains = np.float32([[1], [-2]])
    output = joined(run_in_chunks(cut(audio, cuts), network, list(gains), chunk, batch))
    np.testing.assert_allclose(output, audio[:, None] * gains, atol=1e-6)
    assert shapes == {(batch, chunk, 2)}


@pytest.mark.parametrize("ahead", [1, 2, 5])
def test_passes_in_threads_keep_their_order_and_stay_a_bounded_way_ahead(ahead):
    audio, started = signal(700 * 8 + 100, 2), []
    with ThreadPoolExecutor(ahead) as threads:

        def network(chunks, _):
            started.append(threads.submit(np.negative, chunks))
            return started[-1]

        blocks = run_in_chunks(iter([audio]), network, [np.zeros(1)], 800, 1, ahead=ahead)
        first = next(blocks)
        assert len(started) == 1 + ahead
        np.testing.assert_allclose(joined([first, *blocks])[:, 0], -audio, atol=1e-6)


@pytest.mark.parametrize(("length", "passes"), [(1, 1), (799, 1), (800, 1), (801, 2), (1500, 2), (1501, 3)])
def test_a_chunk_takes_one_pass(length, passes):
    calls = []
    joined(run_in_chunks(iter([signal(length, 2)]), lambda a, _: calls.append(a) or a, [np.zeros(1)], 800, 1))
    assert len(calls) == passes
    assert not calls[0][0, length:].any()


@given(st.integers(1, 3000), CUTS)
def test_an_unchanged_spectrum_gives_the_signal_back(length, cuts):
    audio = signal(length, 3, 2)
    output = joined(map_spectrum(cut(audio, cuts), 1000, lambda spectra: spectra))
    np.testing.assert_allclose(output[:length], audio, atol=1e-5)


@pytest.mark.parametrize(
    ("length", "taps"), [(1, 50), (30, 50), (150_000, 1), (150_000, 300), (140_001, 70_000)]
)
def test_convolution_matches_scipy(length, taps):
    from scipy.signal import fftconvolve

    audio, response = signal(length, 2), signal(2, 2, taps) / taps**0.5
    expected = fftconvolve(audio.T[None].astype(float), response, axes=-1).sum(axis=1).T[:length]
    np.testing.assert_allclose(joined(convolve(cut(audio, [7, 1000]), response)), expected, atol=1e-4)


def test_a_span_fades_inside_and_touches_nothing_outside():
    audio, heard = np.ones((10_000, 2), np.float32), []

    def mute(blocks):
        for block in blocks:
            heard.append(len(block))
            yield 0 * block

    output = joined(Span(4, 5).confine(cut(audio, [10, 4500]), 1000, mute))[:, 0]
    assert output.tolist()[:4000] + output.tolist()[5000:] == [1] * 9000
    assert not output[4020:4980].any()
    assert np.abs(np.diff(output)).max() < 0.08
    assert sum(heard) == 3000


def test_a_span_has_no_fade_at_the_ends_of_the_audio():
    for span, silent in ((Span(end=1), slice(980)), (Span(start=1), slice(1020, None))):
        output = joined(span.confine(iter([signal(2000, 2)]), 1000, lambda blocks: (0 * b for b in blocks)))
        assert not output[silent].any()


def test_a_span_must_lie_in_the_audio():
    with pytest.raises(UserError, match="start < end"):
        Span(2, 1)
    with pytest.raises(UserError, match="ends at 2 s"):
        joined(Span(30).confine(iter([signal(2000, 2)]), 1000, lambda blocks: blocks))


@given(st.integers(1, 3000), CUTS)
def test_levels_are_the_rms_of_centred_frames(length, cuts):
    audio, hop = signal(length, 1, 1), 4
    padded = np.pad(audio[:, 0, 0], 2 * hop)
    expected = [np.sqrt(np.mean(padded[at : at + 4 * hop] ** 2)) for at in range(0, length + 1, hop)]
    np.testing.assert_allclose(joined(levels(cut(audio, cuts), hop))[:, 0], expected, atol=1e-5)


def test_activity_finds_the_bursts():
    time = np.arange(8 * 8000) / 8000
    playing = [((time > 1) & (time < 2)) | ((time > 2.3) & (time < 6.5)), time > 7]
    stems = (np.stack(playing, 1) * 0.1 + 0.01)[..., None] * np.sin(2000 * time)[:, None, None]

    def found(threshold=0.015, min_gap=0):
        intervals = measure_levels(cut(stems, [999]), 8000, "ab").intervals(threshold, min_gap)
        return [(i.source, i.start, i.end) for i in intervals]

    def near(*intervals):
        return [(name, pytest.approx(a, abs=0.06), pytest.approx(b, abs=0.06)) for name, a, b in intervals]

    assert found() == near(("a", 1, 2), ("a", 2.3, 6.5), ("b", 7, 8))
    assert found(min_gap=0.5) == near(("a", 1, 6.5), ("b", 7, 8))
    assert found(threshold=0.001) == [("a", 0, 8), ("b", 0, 8)]
