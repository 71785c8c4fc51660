import jax
import jax.numpy as jnp
import numpy as np
import pytest

import amssjax
from amssjax.audio import read_audio, resample
from amssjax.editing.inference.high_band import DROP, KEEP, BandRule, restore
from amssjax.effects.render import render
from amssjax.effects.span import Span
from amssjax.errors import UserError
from amssjax.language import Task, encode

RATE = 16000
SHARES = {"vocals": 0.4, "drums": 0.3, "bass": 0.15, "other": 0.1}


@pytest.fixture(scope="module")
def trained(tiny_model_path):
    return amssjax.load(tiny_model_path)


def test_a_chunk_gets_exactly_the_networks_output(trained, noise):
    model = trained.model
    audio, tokens = noise(model.chunk_samples, 2), encode("mute drums", model.vocabulary, model.max_words)
    expected = jax.jit(model.apply)(model.variables, audio[None], tokens[None])[0]
    np.testing.assert_array_equal(trained.edit(audio, trained.sample_rate, "Remove the drums."), expected)


def test_a_steady_tone_has_no_click_at_a_chunk_boundary(formula_editor):
    # This network fades each chunk from 0.2 to 1, so chunks laid end to end would jump by 0.8.
    editor = formula_editor(lambda audio, _: audio * jnp.linspace(0.2, 1, audio.shape[1])[:, None])
    for rate in (RATE, 44100):
        step = 2 * np.pi * 220 / rate
        output = editor.edit(np.sin(step * np.arange(3 * rate)), rate, "separate bass")[500:-500]
        # A pure tone obeys this recurrence; a jump of size d breaks it by d.
        residue = output[2:] - 2 * np.cos(step) * output[1:-1] + output[:-2]
        assert np.abs(residue).max() < 1e-3
        assert np.abs(output).max() > 0.8


def test_a_real_network_is_no_rougher_at_its_seams(trained):
    rate, chunk = trained.sample_rate, trained.model.chunk_samples
    overlap = chunk // 8
    tone = 0.5 * np.sin(2 * np.pi * 220 * np.arange(8 * chunk) / rate)
    roughness = np.abs(np.diff(trained.edit(tone, rate, "mute drums"), 2))[: 7 * chunk]
    place = np.arange(len(roughness)) % (chunk - overlap)
    seam = ((place + 4) % (chunk - overlap) < 8) | (np.abs(place - overlap) < 4)
    seam[: chunk // 2] = False
    assert roughness[seam].max() <= roughness[chunk:][~seam[chunk:]].max()


@pytest.mark.parametrize("rate", [8000, 16000, 22050, 48000, 192000])
@pytest.mark.parametrize("shape", [(1,), (2, 2), (777, 1), (30011, 2)])
def test_an_edit_that_changes_nothing_returns_the_input(formula_editor, noise, rate, shape):
    editor, audio = formula_editor(lambda audio, _: audio, "description"), noise(*shape)
    np.testing.assert_allclose(editor.edit(audio, rate, "mute vocals"), audio, atol=1e-6, strict=True)


def test_the_network_gets_trained_words_from_the_stored_vocabulary(formula_editor):
    def echo(audio, tokens):
        return jnp.zeros_like(audio).at[:, : tokens.shape[1]].set(tokens[..., None].astype(float))

    editor = formula_editor(echo, "description", trained=("vocals", "drums", "bass"))
    tokens = editor.edit(np.zeros(100), RATE, "Isolate other")
    assert [editor.model.vocabulary[int(t)] for t in tokens if t] == [
        "mute",
        "vocals",
        ",",
        "drums",
        ",",
        "bass",
    ]
    assert editor.explain("Isolate other") == "separate other (as: mute vocals, drums, bass)"
    for description, cause in (
        ("mute piano", "piano"),
        ("pan other to the left side", "other"),
        ("add reverb to bass", "reverb"),
    ):
        with pytest.raises(UserError, match=cause):
            editor.understand(description)


@pytest.mark.parametrize(
    "description",
    [
        "mute vocals",
        "separate drums, bass",
        "decrease the volume of drums by 9 dB",
        "pan vocals to the left side",
        "apply heavy lowpass to vocals, bass",
        "add reverb to vocals",
        "apply highpass to drums and pan drums completely to the right side and mute bass",
        "separate vocals, other and increase the volume of vocals",
    ],
)
def test_a_separator_applies_the_exact_effect_to_its_estimates(separator, noise, description):
    audio, edits = noise(9000, 2), separator.understand(description)
    estimated, target = render({name: share * audio for name, share in SHARES.items()}, edits, RATE)
    untouched = 0 if description.startswith("separate") else audio - estimated
    np.testing.assert_allclose(separator.edit(audio, RATE, description), target + untouched, atol=1e-5)


def test_descriptions_apply_in_order_and_only_a_pan_makes_mono_stereo(separator, noise):
    audio, first, second = noise(9000), "add reverb to drums", "pan vocals to the left side"
    between = separator.edit(audio, RATE, first)
    both = separator.edit(audio, RATE, [first, second])
    assert (between.shape, both.shape) == ((9000,), (9000, 2))
    np.testing.assert_allclose(both, between[:, None] * (0.6 + 0.4 * np.array([0.8, 0.2])), atol=1e-6)


def test_a_dedicated_model_knows_its_source_and_the_remainder(share_editor, noise):
    editor, audio = share_editor(trained=("vocals",)), noise(500, 2)
    louder = editor.edit(audio, RATE, "increase the volume of drums, bass, other")
    np.testing.assert_allclose(louder, 1.6 * audio, atol=1e-6)
    np.testing.assert_allclose(
        editor.edit(audio, RATE, "separate drums, bass, other"), 0.6 * audio, atol=1e-6
    )
    for description, cause in (
        ("mute drums", "cannot tell drums apart"),
        ("remove reverb from vocals", "dereverb"),
        ("apply lowpass to drums, bass, other", "own cutoff"),
    ):
        with pytest.raises(UserError, match=cause):
            editor.understand(description)


def test_many_descriptions_share_a_separators_passes(formula_editor, noise):
    passes = []

    def counted(audio, condition):
        jax.debug.callback(lambda index: passes.extend(index.ravel().tolist()), condition)
        return jnp.tanh(audio * (1 + condition[..., None])) / 8

    editor, audio = formula_editor(counted), noise(9000, 2)
    descriptions = ["mute vocals", "separate vocals, drums", "apply lowpass to drums", "separate vocals"]
    outputs = list(editor.edit_each(audio, 44100, descriptions))
    jax.effects_barrier()
    assert passes == [0] * jax.local_device_count() + [1] * jax.local_device_count()
    for description, output in zip(descriptions, outputs, strict=True):
        np.testing.assert_allclose(output, editor.edit(audio, 44100, description), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "two_stems", "expected"),
    [
        ({}, None, {"vocals": 0.4, "drums": 0.3, "bass": 0.15, "other": 0.15}),
        ({}, "Drum", {"drums": 0.3, "no_drums": 0.7}),
        ({"sources": ("voice", "band")}, None, {"voice": 0.4 + 0.3 * 16 / 25, "band": 0.3 + 0.3 * 9 / 25}),
        ({"sources": ("voice", "band"), "trained": ("voice",)}, None, {"voice": 0.4, "band": 0.6}),
        ({"sources": ("voice", "band"), "trained": ("voice",)}, "band", {"band": 0.6, "no_band": 0.4}),
        ({"trained": ("vocals",)}, None, {"vocals": 0.4, "other": 0.6}),
        ({"trained": ("other",)}, None, {"other": 0.4, "no_other": 0.6}),
        ({"kind": "mute"}, "vocals", {"vocals": 0.75, "no_vocals": 0.25}),
    ],
)
def test_stems_take_what_is_left_over(share_editor, formula_editor, noise, options, two_stems, expected):
    if "kind" in options:
        editor = formula_editor(lambda audio, _: audio / 4, "description", tasks=(Task.mute,))
    else:
        editor = share_editor(**options)
    audio = noise(5000)
    stems = editor.separate(audio, RATE, two_stems)
    assert list(stems) == list(expected)
    for name, share in expected.items():
        np.testing.assert_allclose(stems[name], share * audio, atol=1e-6)


def test_stems_sum_to_the_input_at_another_rate(trained, noise):
    audio = noise(30000, 2)
    np.testing.assert_allclose(sum(trained.separate(audio, 96000).values()), audio, atol=1e-5)


@pytest.mark.parametrize(
    ("description", "network_gain", "audible", "ultrasound"),
    [
        ("mute bass", 0.5, 1, 1),
        ("apply highpass to drums", 0.5, 1, 1),
        ("remove reverb from vocals", 0.5, 1, 1),
        ("mute drums", 1, 1, 1),
        ("mute drums", 0.3, 0.3, 1),
        ("apply lowpass to drums", 0, 0, 1),
        ("increase the volume of drums", 1.5, 1.5, 1),
        ("decrease the volume of drums", 0, 0.5, 1),
        ("separate drums", 0.8, 0.8, 0),
        ("separate bass", 0.8, 0, 0),
        ("apply lowpass to vocals, drums, bass, other", 0.3, 0, 0),
    ],
)
def test_the_band_above_the_model_follows_the_edit(
    formula_editor, description, network_gain, audible, ultrasound
):
    editor = formula_editor(lambda audio, _: network_gain * audio, "description")
    tones = np.sin(2 * np.pi * np.arange(48000)[:, None] / 96000 * [6000, 12000, 30000])
    output = editor.edit(0.2 * tones.sum(axis=1), 96000, description)
    gains = np.linalg.lstsq(0.2 * tones[4000:-4000], output[4000:-4000])[0]
    np.testing.assert_allclose(gains, [network_gain, audible, ultrasound], atol=0.01)


def test_a_stream_is_read_only_a_little_ahead_of_its_output(separator, noise):
    block, read, written, leads = noise(20_000, 2), 0, 0, []

    def source():
        nonlocal read
        for _ in range(100):
            read += len(block)
            yield block

    for output in separator.edit_blocks(source(), 22050, ["apply lowpass to drums", "mute bass"], Span(1)):
        written += len(output)
        leads.append(read - written)
    assert written == read == 2_000_000
    assert max(leads) < 300_000


@pytest.mark.parametrize(
    ("audio", "rate", "cause"),
    [
        (np.zeros((2, 900)), RATE, "Transpose"),
        (np.zeros(0), RATE, "empty"),
        (np.zeros(9, np.int16), RATE, "floating point"),
        (np.array([0, np.nan]), RATE, "NaN"),
        (np.zeros(9), 44.1, "sample rate"),
    ],
)
def test_wrong_arrays_are_refused(separator, audio, rate, cause):
    with pytest.raises(UserError, match=cause):
        separator.edit(audio, rate, "mute vocals")


@pytest.mark.parametrize("source", ["vocals", "drums"])
def test_on_real_music_the_shared_high_band_beats_keeping_or_dropping_it(shared, source):
    """A perfect 16 kHz network stands in for the model, so that only the rule is measured."""
    errors = np.zeros(3)
    for path in sorted((shared / "data/musdb18-clips").rglob("*.stem.mp4")):
        stems = {
            name: read_audio(path, stream=i)[0]
            for i, name in enumerate(("drums", "bass", "other", "vocals"), 1)
        }
        mixture = sum(stems.values())
        target = mixture - stems[source]
        low, output = (
            resample(resample(np.pad(x, ((0, 9), (0, 0))), 44100, RATE), RATE, 44100)[: len(x)]
            for x in (mixture, target)
        )
        bands = np.stack([mixture - low, low, output], axis=1)
        restored = np.concatenate(list(restore(iter([bands]), [BandRule(KEEP, DROP)], 44100, RATE)))[:, 0]
        errors += [np.sum((result - target) ** 2) for result in (restored, output + mixture - low, output)]
    print(f"mute {source}: dB less error than keeping and dropping:", 10 * np.log10(errors[1:] / errors[0]))
    assert errors[0] < errors[1:].min()
