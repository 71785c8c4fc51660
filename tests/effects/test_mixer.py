"""What holds for every effect: any blocks, any rate, silence, spans, flat memory and the limits."""

import tempfile
import tracemalloc

import numpy as np
import pytest

from amssjax.dsp.streams import fork
from amssjax.effects.chain import chain_for
from amssjax.effects.context import Context
from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.effect import Effect
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.gain import Gain, Mute, Separate
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.mixer import Channel, mix
from amssjax.effects.render import render
from amssjax.effects.space.echo import Echo
from amssjax.effects.space.reverb import Dereverb, Reverb
from amssjax.effects.space.stereo import Pan, Width
from amssjax.effects.span import Span
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Bell, Shelf
from amssjax.effects.tone.filter import Filter
from amssjax.effects.tone.pitch import Pitch
from amssjax.errors import UserError
from amssjax.language import Edit

RATE = 22050
VOCALS, DRUMS = np.random.default_rng(0).normal(0, 0.1, (2, 70_001, 2)).astype(np.float32)
STEMS = {"vocals": VOCALS, "drums": DRUMS}
EFFECTS = [
    *(Bell(6, 300), Shelf(-6, 2000, "above"), Filter("highpass", 300), Width(150), Pan(30), Echo(90)),
    *(Reverb("room", -6), Compress(), DeEss(), Duck(["drums"]), Distort(), Pitch(-3), Normalise(-20)),
    *(Fade("in", 2), Fade("out", 2), Mute()),
]
each_effect = pytest.mark.parametrize("effect", EFFECTS, ids=lambda effect: str(effect.task))


def edit(effect, span=None):
    return Edit(effect, () if effect.whole_mix else ["vocals"], span)


def result(*edits, stems=STEMS, rate=RATE):
    return render(stems, edits, rate)[1]


def ramp(start, end):
    """The weight of a span."""
    time = (np.arange(len(VOCALS))[:, None] + 0.5) / RATE
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(np.minimum(time - start, end - time) / 0.02, 0, 1))


@each_effect
@pytest.mark.parametrize("span", [pytest.param(None, marks=pytest.mark.slow), Span(1.2, 2)])
def test_the_blocks_make_no_difference(effect, span):
    edits, context = [edit(effect, span)], Context(RATE, samples=len(VOCALS))
    cuts = {"vocals": [0, 1, 1, 700, 26_470, 66_000], "drums": range(997, 70_000, 997)}
    channels = [Channel(iter(np.split(STEMS[s], cuts[s])), chain_for(edits, [s]), [s]) for s in STEMS]
    streamed = np.concatenate(list(mix(channels, context)))
    np.testing.assert_array_equal(streamed, result(*edits))
    assert streamed.dtype == np.float32
    assert np.abs(streamed - VOCALS - DRUMS).max() > 0.001
    if span:
        outside = np.r_[:26_460, 44_100 + 15_000 * effect.rings : len(VOCALS)]
        np.testing.assert_array_equal(streamed[outside], (VOCALS + DRUMS)[outside])


@each_effect
def test_silence_stays_silence_and_other_stems_stay_untouched(effect):
    short = {"vocals": 0 * VOCALS[:9000], "drums": DRUMS[:9000] * (not effect.whole_mix)}
    np.testing.assert_array_equal(result(edit(effect), stems=short), short["drums"])
    late = {"vocals": np.pad(VOCALS[:9000], ((9000, 0), (0, 0))), "drums": 0 * DRUMS[:18_000]}
    assert np.abs(result(edit(effect), stems=late)[:4000]).max() == 0


@each_effect
def test_any_rate_and_length(effect):
    for rate, samples in ((1000, 1500), (3000, 1), (192_000, 33)):
        output = result(edit(effect), stems={s: stem[:samples] for s, stem in STEMS.items()}, rate=rate)
        assert output.shape == (samples, 2)
        assert np.abs(output).max() < 3


def test_each_edit_has_its_own_span_with_fades_inside():
    louder, alone = edit(Gain(20), Span(0.4, 1)), edit(Separate(), Span(last=1))
    expected = VOCALS * (1 + 9 * ramp(0.4, 1)) + DRUMS * (1 - ramp(len(DRUMS) / RATE - 1, np.inf))
    np.testing.assert_allclose(result(louder, alone), expected, atol=2e-6)
    np.testing.assert_array_equal(result(edit(Mute(), Span(last=99))), DRUMS)


def test_a_filter_in_a_span_is_the_whole_filter_faded_in():
    whole, weight = result(edit(Bell(12, 50))), ramp(2, 3)
    expected = weight * whole + (1 - weight) * (VOCALS + DRUMS)
    np.testing.assert_allclose(result(edit(Bell(12, 50), Span(2, 3))), expected, atol=1e-6)


@pytest.mark.parametrize("effect", [Echo(300), Reverb("room", 0)])
def test_a_tail_rings_on_past_its_span(effect):
    sent = VOCALS * ramp(1, 2)
    tail = result(edit(effect), stems={"vocals": sent}) - sent
    assert np.abs(tail[round(2.05 * RATE) :]).max() > 0.02
    np.testing.assert_allclose(result(edit(effect, Span(1, 2))), VOCALS + DRUMS + tail, atol=1e-6)


def test_a_fade_starts_or_ends_with_its_span():
    ones = {"vocals": np.ones((5000, 2))}
    rising, falling = (result(edit(Fade(way, 1), Span(1, 4)), stems=ones, rate=1000) for way in ("in", "out"))
    np.testing.assert_allclose(rising[[999, 1020, 1500, 2000], 0], [1, 0, 0.5, 1], atol=2e-3)
    np.testing.assert_allclose(falling[[2999, 3499, 3979, 4000], 0], [1, 0.5, 0, 1], atol=2e-3)


def test_a_span_is_normalised_by_its_own_loudness():
    quiet = {"vocals": VOCALS * np.where(np.arange(len(VOCALS)) < 2 * RATE, 1, 0.01)[:, None]}
    alone = result(edit(Normalise()), stems={"vocals": quiet["vocals"][2 * RATE :]})
    np.testing.assert_array_equal(result(edit(Normalise(), Span(2)), stems=quiet)[-9000:], alone[-9000:])


def test_removing_reverb_in_a_span_leaves_it_elsewhere():
    wet, dry = render(STEMS, [edit(Dereverb())], RATE)
    echoes = result(edit(Echo(50)), stems={"vocals": VOCALS}) - VOCALS
    before, after = render(STEMS, [edit(Echo(50)), edit(Dereverb(), Span(1, 2))], RATE)
    np.testing.assert_array_equal(before, wet)
    np.testing.assert_allclose(after[22_500:43_600], dry[22_500:43_600], atol=1e-6)
    np.testing.assert_allclose(after[:600], (wet + echoes)[:600], atol=1e-6)
    assert np.abs(after - dry)[44_600:].mean() > 0.03


def test_edits_hear_the_mix_as_it_is_when_their_turn_comes():
    duck, silence = edit(Duck(["drums"], 20)), Edit(Mute(), ["drums"])
    np.testing.assert_array_equal(result(silence, duck), VOCALS)
    np.testing.assert_allclose(result(duck, silence)[RATE:], VOCALS[RATE:] / 10, atol=1e-6)
    normalised = result(edit(Normalise()))
    np.testing.assert_allclose(
        result(edit(Normalise()), silence) + result(edit(Normalise()), edit(Mute())), normalised, atol=1e-6
    )


def test_memory_is_flat():
    effects = [Compress(), Echo(90), Duck(["drums"]), Bell(3, 500), Fade("out"), Normalise()]
    edits = [edit(effect) for effect in effects]

    def peak(count):
        copies = fork((VOCALS.copy() for _ in range(count)), 2)
        channels = [Channel(copy, chain_for(edits, [s]), [s]) for copy, s in zip(copies, STEMS, strict=True)]
        tracemalloc.start()
        assert sum(map(len, mix(channels, Context(96_000, samples=count * len(VOCALS))))) == count * len(
            VOCALS
        )
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    assert peak(20)[0] < peak(8)[0] + 2 * VOCALS.nbytes


def test_the_most_edits_work_and_more_are_refused():
    edits = [edit(Gain(6), Span(n / 10, (n + 1) / 10)) for n in range(250)] + [edit(Bell(0.1, 99))] * 250
    assert 1 < np.abs(result(*edits, stems={"vocals": VOCALS[:25_000]}, rate=1000)).max() < 20
    with pytest.raises(UserError, match="501 edits, and the limit is 500"):
        result(*edits, edit(Mute()))


def test_stacked_boosts_are_refused_before_they_overflow():
    up, down = edit(Gain(96)), edit(Gain(-96))
    np.testing.assert_allclose(result(up, up, down, down, up, down), VOCALS + DRUMS, atol=1e-6)
    for edits in ([up] * 3, [down] * 3 + [up] * 3, [up, up, edit(Bell(12, 99), Span(1, 2))]):
        with pytest.raises(UserError, match=r"raise vocals by \d+ dB, and the limit is 200 dB"):
            result(*edits)
    with pytest.raises(UserError, match="raise vocals"):
        render(STEMS, [edit(Filter("lowpass", 99))] * 11, RATE, "paper")
    with pytest.raises(UserError, match="too loud"), np.errstate(over="ignore"):
        result(up, stems={"vocals": VOCALS * 1e36})


def test_names_a_late_span_a_missing_key_and_a_full_disk(monkeypatch):
    with pytest.raises(UserError, match=r"starts at 9 s, but the audio ends at 3\.17"):
        result(edit(Echo(9), Span(9)))
    with pytest.raises(UserError, match="no stem 'bass'"):
        result(edit(Duck(["bass"])))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: SIM115
    with pytest.raises(UserError, match="TMPDIR"):
        result(edit(Compress()))


def test_an_effect_that_cannot_process_fails_loudly():
    chorus = type("Chorus", (Effect,), {"task": "chorus", "wording": lambda self, sources: "chorus"})
    with pytest.raises(TypeError, match="neither a Processor nor Keyed"):
        result(edit(chorus()))
