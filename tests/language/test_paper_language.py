"""The paper's language: what it generates it parses, and what it refuses it points at."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amssjax.errors import UserError
from amssjax.language import PAPER_TASKS, Edit, Grammar, Refusal, Task, encode
from amssjax.language.grammar import GrammarReader

GRAMMAR = Grammar(["vocals", "drums", "bass", "other"])


@pytest.mark.parametrize(
    ("text", "edit"),
    [
        ("get rid of drums", Edit(Task.mute, ("drums",))),
        ("eliminate bass, vocals", Edit(Task.mute, ("vocals", "bass"))),
        ("remove other", Edit(Task.mute, ("other",))),
        ("extract vocal", Edit(Task.separate, ("vocals",))),
        ("  ISOLATE   Drums ,bass and\tvocals. ", Edit(Task.separate, ("vocals", "drums", "bass"))),
        ("separate vocals, drums, and bass", Edit(Task.separate, ("vocals", "drums", "bass"))),
        ("increase the volume of bass", Edit(Task.increase, ("bass",))),
        ("decrease the volume of drums, drums", Edit(Task.decrease, ("drums",))),
        ("pan vocals to the left side", Edit(Task.pan_left, ("vocals",))),
        (
            "pan bass and drums completely to the right side",
            Edit(Task.pan_right, ("drums", "bass"), "completely"),
        ),
        ("apply low-pass to drums", Edit(Task.lowpass, ("drums",), "medium")),
        ("apply heavy high pass to bass", Edit(Task.highpass, ("bass",), "heavy")),
        ("remove reverb from vocals", Edit(Task.dereverb, ("vocals",))),
    ],
)
def test_parses(text, edit):
    assert GRAMMAR.parse(text) == (edit,)


def test_every_wording_parses_back_and_has_its_own_encoding():
    encodings = {}
    for edit in [*GRAMMAR.edits(max_sources=2), Edit(Task.pan_left, GRAMMAR.sources, "completely")]:
        wordings = GRAMMAR.wordings(edit)
        assert wordings[0] == GRAMMAR.describe(edit)
        for text in wordings:
            assert GRAMMAR.parse(text) == (edit,)
            ids = encode(text, GRAMMAR.vocabulary, GRAMMAR.max_words)
            assert " ".join(GRAMMAR.vocabulary[i] for i in ids if i).replace(" ,", ",") == text
            assert encodings.setdefault(tuple(ids), text) == text
    assert any(all(ids) for ids in encodings), "max_words is the longest wording, and no more"


def test_counts_the_authors_87_edits():
    edits = GRAMMAR.edits(["vocals", "drums", "bass"])
    filters_bass_with_more = [e for e in edits if "pass" in e.task and "bass" in e.sources and e.sources[1:]]
    assert len(edits) - len(filters_bass_with_more) == 87
    assert {edit.task for edit in edits} == set(PAPER_TASKS)
    assert len(GRAMMAR.wordings(Edit(Task.mute, ("vocals", "drums", "bass")))) == 4 * 6


@pytest.mark.parametrize(
    ("text", "culprit", "suggestion"),
    [
        ("mute vocls", "vocls", "mute vocals"),
        ("mute vocles", "vocles", "mute vocals"),
        ("Incrase the volume of drums", "Incrase", "increase the volume of drums"),
        ("apply lowpas to drums", "lowpas", "apply medium lowpass to drums"),
        ("apply extreme highpass to bass", "extreme", None),
        ("pan bass to the lfet side", "lfet", "pan bass to the left side"),
        ("mute trumpet", "trumpet", "mute other"),
        ("separate drums nicely", "nicely", None),
        ("mute drums vocals", "vocals", None),
    ],
)
def test_points_at_the_word_and_suggests(text, culprit, suggestion):
    with pytest.raises(UserError) as error:
        GRAMMAR.parse(text)
    _, shown, pointer, advice = str(error.value).split("\n")
    assert shown[slice(*re.search(r"\^+", pointer).span())] == culprit
    assert error.value.suggestions == ((suggestion,) if suggestion else ())
    assert f"Did you mean '{suggestion}'?" in advice if suggestion else "A source can be muted" in advice


AWKWARD = [
    "lead vocals",
    "vocals",
    "guitar_2",
    "flûte",
    "hi-hat",
    "808",
    "r&b keys",
    "人声",
    "gtr.1",
    "vox (dry)",
]
GRAMMAR_WORDS = ["reverb", "left", "mute", "the", "and", "light", "everything", "completely", "volume", "not"]


@pytest.mark.parametrize("sources", [AWKWARD, GRAMMAR_WORDS])
def test_any_source_name_round_trips_as_one_token(sources):
    grammar = Grammar(sources)
    for edit in grammar.edits(max_sources=1) + grammar.edits(tasks=["mute", "pan_left"], max_sources=2):
        assert grammar.parse(grammar.wordings(edit)[-1]) == (edit,)
    for source in sources:
        ids = encode(f"isolate {source}", grammar.vocabulary, grammar.max_words)
        assert [grammar.vocabulary[i] for i in ids if i] == ["isolate", source]


def test_awkward_names_in_everyday_words():
    grammar = Grammar(AWKWARD)
    assert grammar.parse("no Lead Vocal and FLU\u0302TE") == (Edit(Task.mute, ("lead vocals", "flûte")),)
    assert grammar.parse("guitar 2 -3dB") == (Edit(Task.decrease, ("guitar_2",), amount=3),)
    assert grammar.parse("808 up by 2 dB") == (Edit(Task.increase, ("808",), amount=2),)


@pytest.mark.parametrize("text", ["mute kazoo", "mute <pad>", "", "mute " + "bass, " * 9])
def test_encode_refuses_what_the_network_cannot_read(text):
    with pytest.raises(UserError):
        encode(text, GRAMMAR.vocabulary, GRAMMAR.max_words)


@pytest.mark.parametrize("sources", [[], ["hi hat", "hi-hat"], [" "]])
def test_refuses_sources_that_cannot_be_told_apart(sources):
    with pytest.raises(UserError, match="source"):
        Grammar(sources)


def test_edits_names_a_misspelt_task():
    with pytest.raises(UserError, match="'mute'"):
        GRAMMAR.edits(tasks=["muet"])


@given(st.text(max_size=30) | st.lists(st.sampled_from(GRAMMAR.vocabulary), max_size=7).map(" ".join))
def test_any_text_is_understood_or_refused_with_valid_suggestions(text):
    answer = GrammarReader().read(text, GRAMMAR.sources)
    assert answer
    for offer in answer.suggestions if isinstance(answer, Refusal) else ():
        assert GRAMMAR.describe(*GRAMMAR.parse(offer)) == offer
