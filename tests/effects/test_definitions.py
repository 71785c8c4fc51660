"""Each effect's parameters and canonical wording, and the paper's terms for an edit."""

import dataclasses
import pickle
import subprocess
import sys

import pytest

from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.effect import Effect, OutOfRangeError
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.gain import Gain
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.paper.effects import PaperFilter
from amssjax.effects.space.echo import Echo
from amssjax.effects.space.reverb import Reverb
from amssjax.effects.space.stereo import Pan, Width
from amssjax.effects.span import Span
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Bell, Shelf
from amssjax.effects.tone.pitch import Pitch
from amssjax.errors import UserError
from amssjax.language import Edit, Task


@pytest.mark.parametrize(
    ("effect", "wording"),
    [
        (Bell(3, 3000), "boost bass by 3 dB at 3 kHz"),
        (Bell(-4.5, 3500.1), "cut bass by 4.5 dB at 3.5001 kHz"),
        (Shelf(3, 10000, "above"), "boost bass by 3 dB above 10 kHz"),
        (Shelf(-5, 150, "below"), "cut bass by 5 dB below 150 Hz"),
        (Width(150), "set the width of bass to 150%"),
        (Pan(-30), "pan bass 30% to the left"),
        (Gain(-6.02), "decrease the volume of bass by 6.02 dB"),
        (Echo(250), "add echo of 250 ms to bass"),
        (Reverb("room", -12), "add room reverb to bass at -12 dB"),
        (Compress("light"), "apply light compression to bass"),
        (DeEss(), "de-ess bass"),
        (Duck(("vocals", "drums"), 9), "duck bass under vocals, drums by 9 dB"),
        (Distort("heavy"), "apply heavy distortion to bass"),
        (Pitch(2), "shift the pitch of bass up by 2 semitones"),
        (Pitch(-1), "shift the pitch of bass down by 1 semitone"),
        (Fade("out", 3), "fade out bass over 3 s"),
    ],
)
def test_canonical_wording(effect, wording):
    assert str(Edit(effect, ["bass"])) == wording


@pytest.mark.parametrize(
    ("span", "wording"),
    [
        (Span(), ""),
        (Span(30, 60), " from 0:30 to 1:00"),
        (Span(75.1), " from 1:15.1 to the end"),
        (Span(end=3723), " from 0:00 to 1:02:03"),
        (Span(last=60), " for the last 60 s"),
    ],
)
def test_wording_of_a_span(span, wording):
    assert str(Edit(Normalise(-14), (), span)) == f"normalise to -14 LUFS{wording}"


@pytest.mark.parametrize(
    "make",
    [
        lambda: Gain(float("nan")),
        lambda: Echo("250"),
        lambda: Reverb("cave", -6),
        lambda: Duck("vocals"),
        lambda: Edit(Duck(("bass",)), ["bass"]),
        lambda: Edit(Normalise(), ["bass"]),
        lambda: Span(last=0),
        lambda: Span(1, last=2),
    ],
)
def test_refuses_what_has_no_meaning(make):
    with pytest.raises(UserError):
        make()


def test_a_value_out_of_range_carries_the_nearest():
    with pytest.raises(OutOfRangeError, match="-13 semitones is outside the range of -12 to 12") as error:
        Pitch(-13)
    assert (error.value.parameter, error.value.nearest) == ("semitones", -12)


def test_an_effect_that_forgets_a_part_cannot_be_made():
    with pytest.raises(TypeError, match="wording"):
        type("Chorus", (Effect,), {"task": "chorus"})()


def test_the_paper_terms_name_the_same_edits():
    edit = Edit(task="lowpass", sources=["bass"])
    assert edit == Edit(PaperFilter("lowpass", "medium"), ("bass",), None) == pickle.loads(pickle.dumps(edit))
    assert (edit.task, edit.level, edit.amount, edit.cutoff("bass")) == (Task.lowpass, "medium", None, 86)
    assert dataclasses.replace(edit, level="heavy") == Edit(Task.lowpass, ["bass"], "heavy")
    assert dataclasses.replace(edit, task=Task.highpass, sources=["drums"]).cutoff("drums") == 2756
    assert dataclasses.replace(edit, level=None, amount=90).cutoff("bass") == 90
    quieter, left = Edit(Task.decrease, ["bass"], amount=20), Edit("pan_left", ["bass"], None, 0)
    assert (quieter.effect, quieter.amount, quieter.gain) == (Gain(-20), 20, 0.1)
    assert (left.task, left.position) == (Task.pan_left, 0)


def test_parsing_imports_neither_jax_nor_scipy():
    code = (
        "import sys; from amssjax.language import Grammar; import amssjax.effects.render; "
        "Grammar(['bass']).parse('mute bass'); sys.exit(bool({'jax', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
