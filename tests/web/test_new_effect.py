"""An effect that is defined here alone, with its wordings, works in the language, the editor and the page."""

import dataclasses
import io
from typing import ClassVar

import numpy as np
import pytest
import soundfile

import amssjax
from amssjax.effects.effect import Limit, Processor
from amssjax.effects.quantities import format_number
from amssjax.effects.render import render
from amssjax.effects.span import Span
from amssjax.language import Edit, Grammar, Reason, Refusal
from amssjax.language.everyday.choice import RULES, TOPICS, WORDS, everyday
from amssjax.language.paper.canonical import WORDINGS, canonical

SOURCES = ("vocals", "drums", "bass", "other")


@dataclasses.dataclass(frozen=True)
class Tremolo(Processor):
    hertz: float

    task = "tremolo"
    additive = True
    LIMITS: ClassVar = {"hertz": Limit(0.1, 20, " Hz")}

    def wording(self, sources):
        return f"add tremolo of {format_number(self.hertz)} Hz to {sources}"

    def process(self, blocks, context):
        position = context.offset
        for block in blocks:
            time = (position + np.arange(len(block))[:, None]) / context.sample_rate
            position += len(block)
            yield block * np.cos(np.pi * self.hertz * time).astype(np.float32) ** 2


def register_wordings():
    canonical("add tremolo of <number> hz to <sources>", Tremolo)

    @everyday("tremolo", tool="tremolo", act="wobble", comparative="wobblier")
    def choose(request):
        request.only_more("Tremolo")
        rate = request.amount("hz")
        return Tremolo(rate.value if rate else request.by_step(2, 5, 8))


@pytest.fixture(scope="module", autouse=True)
def registered():
    """For this module alone: other tests expect tremolo to be refused."""
    rules, topics, words, wordings = (table.copy() for table in (RULES, TOPICS, WORDS, WORDINGS))
    register_wordings()
    yield
    WORDS[:], WORDINGS[:] = words, wordings
    for table, before in ((RULES, rules), (TOPICS, topics)):
        table.clear()
        table.update(before)


@pytest.fixture(scope="module")
def editor(toy_path):
    return amssjax.load(toy_path)


def swell(hertz, audio):
    return (1 + np.cos(2 * np.pi * hertz * np.arange(len(audio))[:, None] / 8000)) / 2


@pytest.mark.parametrize(
    ("text", "hertz", "span"),
    [
        ("add tremolo of 4.5 Hz to bass", 4.5, None),
        ("could you put some tremolo on the bassline, please?", 5, None),
        ("wobble the bass at 3 Hz after 1:15", 3, Span(75)),
        ("make the bass a bit wobblier", 2, None),
    ],
)
def test_it_parses_and_its_wording_parses_back(text, hertz, span):
    grammar, edit = Grammar(SOURCES), Edit(Tremolo(hertz), ["bass"], span)
    assert grammar.parse(text) == grammar.parse(grammar.describe(edit)) == (edit,)


def test_a_value_beyond_its_limit_is_refused_with_the_nearest():
    with pytest.raises(Refusal) as error:
        Grammar(SOURCES).parse("wobble the bass at 50 Hz")
    assert error.value.reason == Reason.out_of_range
    assert error.value.suggestions == ("add tremolo of 20 Hz to bass",)


def test_it_renders(music):
    stems = {"vocals": music[::-1], "bass": music}
    _, target = render(stems, Grammar(stems).parse("wobble the bass"), 8000)
    np.testing.assert_allclose(target, music[::-1] + swell(5, music) * music, atol=1e-6)


def test_the_editor_applies_it_to_the_estimated_stem(editor, music):
    vocals = editor.separate(music, 8000, two_stems="vocals")["vocals"]
    wanted = music + (swell(5, music) - 1) * vocals
    assert np.abs(wanted - music).max() > 1e-3
    np.testing.assert_allclose(editor.edit(music, 8000, "wobble the vocals"), wanted, atol=1e-5)


def test_the_page_lists_plays_and_downloads_it(serve, editor, song, music):
    site = serve(editor)
    project = site.upload(song)
    (entry,) = site.do(project, "say", text="wobble the vocals")["edits"]
    assert (entry["text"], entry["lanes"]) == ("add tremolo of 5 Hz to vocals", ["vocals"])
    playback = site.settled(project)["playback"]
    vocals = editor.separate(music, 8000, two_stems="vocals")["vocals"]
    wobbling = swell(5, music) * vocals
    block = np.frombuffer(site.ask("GET", f"{project}/audio/{playback}/0")[1], "<f4")
    lane = block.reshape(len(SOURCES) + 2, 2, -1)[1 + editor.sources.index("vocals")].T
    np.testing.assert_allclose(lane, wobbling[: len(lane)], atol=1e-5)
    downloaded = soundfile.read(io.BytesIO(site.download(project)))[0]
    np.testing.assert_allclose(downloaded, music - vocals + wobbling, atol=1e-5)
