"""The effects against their definitions."""

import jax
import numpy as np
import pytest

from amssjax.dsp.convolution import convolve
from amssjax.effects.render import render
from amssjax.effects.responses import impulse_response
from amssjax.errors import UserError
from amssjax.language import Edit, Grammar, Task

RATE = 8000
VOCALS, DRUMS = np.random.default_rng(0).standard_normal((2, 2000, 2)).astype(np.float32)
MID = VOCALS.mean(1, keepdims=True)


def rendered(text, vocals=VOCALS, drums=DRUMS):
    return render({"vocals": vocals, "drums": drums}, Grammar(["vocals", "drums"]).parse(text), RATE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mute vocals", DRUMS),
        ("separate vocals", VOCALS),
        ("increase the volume of vocals", 2 * VOCALS + DRUMS),
        ("decrease the volume of vocals, drums", (VOCALS + DRUMS) / 2),
        ("vocals -20 dB and drums a bit louder", VOCALS / 10 + DRUMS * 10**0.15),
        ("pan vocals to the left side", MID * [0.8, 0.2] + DRUMS),
        ("pan vocals completely to the right side", MID * [0, 1] + DRUMS),
        ("pan vocals 30% to the left", MID * np.sqrt([1.3, 0.7]) + 0.7 * (VOCALS - MID) + DRUMS),
        ("pan vocals hard left, then pan vocals right", MID * [0.1, 0.4] + DRUMS),
        ("apply lowpass at 4 kHz to vocals", VOCALS + DRUMS),  # At Nyquist
        ("apply heavy highpass to vocals", DRUMS),  # Above it
    ],
)
def test_follows_the_definition(text, expected):
    before, after = rendered(text)
    np.testing.assert_array_equal(before, VOCALS + DRUMS)
    np.testing.assert_allclose(after, expected, atol=2e-6)


def test_dereverb_swaps_input_and_target_also_in_a_compound():
    dry, wet = rendered("add reverb to vocals")
    assert np.abs(wet - dry).max() > 0.05
    before, after = rendered("remove reverb from vocals and mute drums")
    np.testing.assert_array_equal(before, wet)
    np.testing.assert_array_equal(after, VOCALS)
    np.testing.assert_array_equal(rendered("add reverb to vocals, then remove reverb from vocals")[1], dry)


def test_only_panning_makes_a_mono_stem_stereo():
    _, mono = rendered("lowpass the vocals and add reverb to them", MID, MID[:, 0])
    np.testing.assert_array_equal(mono[:, 0], mono[:, 1])
    _, panned = rendered("pan vocals hard left and add reverb to them", MID, 0 * MID)
    assert np.abs(panned[:256, 1]).max() < 1e-5 < np.abs(panned[800:, 1]).max()


@pytest.mark.parametrize("samples", [0, 1, 2])
def test_the_shortest_stems(samples):
    before, after = rendered("add reverb to vocals and lowpass drums", VOCALS[:samples], 0 * DRUMS[:samples])
    np.testing.assert_allclose(after, before, atol=1e-6)


def test_convolve_is_linear_convolution_under_jit_and_vmap():
    edits = [Edit(Task.reverb, ("vocals",)), Edit(Task.lowpass, ("vocals",))]
    responses = np.stack([impulse_response(edit, "vocals", RATE, "paper", 1500) for edit in edits])
    ours = jax.jit(jax.vmap(convolve, (None, 0)))(VOCALS, responses)
    for result, response in zip(ours, responses, strict=True):
        expected = [sum(np.convolve(VOCALS[:, i], response[o, i])[:2000] for i in (0, 1)) for o in (0, 1)]
        np.testing.assert_allclose(result, np.transpose(expected), atol=2e-5)


def test_names_an_unknown_table_or_stem():
    with pytest.raises(UserError, match="'paper'"):
        render({"vocals": VOCALS}, [Edit(Task.mute, ("vocals",))], RATE, "papre")
    with pytest.raises(UserError, match="no stem 'bass'"):
        render({"vocals": VOCALS}, [Edit(Task.mute, ("bass",))], RATE)
