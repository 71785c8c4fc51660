"""The reader with its real encoder, which is downloaded once into the hub's cache."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import safetensors
import soundfile

import amssjax
from amssjax.cli.main import main
from amssjax.language import Grammar
from amssjax.proposals import bank, head, propose, proposing, training, wording
from amssjax.proposals.amounts import Amount
from amssjax.weights.hub import Unavailable
from amssjax.workflows.editing import edit

HERE = Path(__file__).parent
FOUR = ("vocals", "drums", "bass", "other")


@pytest.fixture(scope="module")
def multilingual():
    try:
        return proposing.multilingual()
    except Unavailable as error:
        pytest.skip(f"needs the sentence encoder from the hub: {error}")


@pytest.fixture(scope="module")
def editor():
    return amssjax.load("builtin")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs `edit`, and gives its status and the descriptions that it set out to apply."""
    applied = []
    monkeypatch.setattr(
        edit, "edit_file", lambda _, source, texts, *rest, **more: applied.extend(texts) or []
    )
    monkeypatch.delenv("AMSSJAX_READER", raising=False)
    soundfile.write(tmp_path / "in.wav", np.zeros((800, 2)), 8000)
    return lambda *words: (main(["edit", str(tmp_path / "in.wav"), *words, "-m", "builtin"]), applied)


def test_the_encoder_agrees_with_the_reference(multilingual):
    reference = json.loads((HERE / "reference.json").read_text(encoding="utf-8"))["embeddings"]
    for text, expected in reference.items():
        [encoded] = multilingual.encoder.encode([text])
        np.testing.assert_allclose(encoded.sentence[::32], expected, atol=1e-4, rtol=0)


def test_the_head_was_trained_on_these_phrases():
    with safetensors.safe_open(head.PATH, "numpy") as file:
        assert file.metadata()["fingerprint"] == training.fingerprint(), training.__doc__


@pytest.mark.slow
def test_training_leaves_out_the_requests_that_score_it(multilingual, monkeypatch):
    monkeypatch.setattr(bank, "_MIXED", 20)
    monkeypatch.setattr(bank, "_PLAIN", 0)
    first, *rest = training.training_examples(multilingual.encoder, [])
    assert training.training_examples(multilingual.encoder, [f"{first.text.upper()}!"]) == rest


def test_the_grammar_reads_every_description_that_can_be_proposed():
    grammar = Grammar(FOUR)
    for action, templates in wording.ACTIONS.items():
        for key, template in templates.items():
            amount = Amount({"hz": 200, "ms": 200, "lufs": 14}.get(key, 2), "-" * (key == "lufs"))
            degree, amounts = (key, {}) if key in wording.DEGREES else ("", {key: amount})
            sources = ("drums", "bass") if "{s}" in template else ()
            [parsed] = grammar.parse(wording.describe(wording.Gist(action, sources, degree), amounts, ""))
            assert not sources or parsed.sources == sources


@pytest.mark.parametrize(
    ("text", "proposal"),
    [
        ("incrementa 4,5dB el volumen de la batería", "increase the volume of drums by 4.5 dB"),
        ("die Musik ist zu dominant", "decrease the volume of drums, bass, other"),
        ("pas de batterie jusqu'à 0:40", "mute drums from 0:00 to 0:40"),
        ("分离出人声", "separate vocals"),
        ("ドラムを少し左へ", "pan drums 30% to the left"),
        ("nunca silencies el bajo", None),
        ("人声不用调大", None),
        ("Bass weg, Stimme lauter", None),
        ("ボーカルを大きく明るくして", None),
        ("baisse tout sauf la basse", None),
        ("das Schlagzeug schneller", None),
        ("去掉钢琴", None),
        ("sube la voz 500 dB", None),
        ("sube la voz " * 20, None),
        ("¿?", None),
    ],
)
def test_proposals(multilingual, editor, text, proposal):
    assert propose(editor, text, "multilingual") == proposal


def test_a_source_is_proposed_where_the_model_has_it(multilingual):
    reading = proposing.MultilingualReader().read("去掉钢琴", (*FOUR, "piano"))
    assert reading.suggestions == ("mute piano",)


def test_nothing_is_proposed_that_the_model_cannot_do(multilingual, tiny_model_path):
    editor = amssjax.load(tiny_model_path)
    assert propose(editor, "Bass bitte leiser machen", "multilingual") == "decrease the volume of bass"
    assert isinstance(proposing.MultilingualReader().read("verzerre den Bass", FOUR), proposing.Proposal)
    assert propose(editor, "verzerre den Bass", "multilingual") is None


@pytest.mark.parametrize("text", ["mute vocals", "speed it up", "turn up the guitar", "don't mute the bass"])
def test_the_reader_is_not_loaded_for_what_the_grammar_knows(editor, monkeypatch, text):
    monkeypatch.setattr(proposing, "multilingual", pytest.fail)
    assert propose(editor, text, "multilingual") is None


def test_the_reader_is_opt_in(run, monkeypatch, capsys):
    monkeypatch.setattr(proposing, "multilingual", pytest.fail)
    assert run("retire les voix", "--yes") == (2, [])
    monkeypatch.setenv("AMSSJAX_READER", "multilingal")
    assert run("retire les voix", "--yes") == (2, [])
    assert "$AMSSJAX_READER. Did you mean 'multilingual'?" in capsys.readouterr().err


def test_a_script_needs_yes(multilingual, run, monkeypatch, tmp_path, capsys):
    assert run("retire les voix", "--reader", "multilingual") == (2, [])
    assert "proposes 'mute vocals'. Give that description, or add --yes" in capsys.readouterr().err
    monkeypatch.setenv("AMSSJAX_READER", "multilingual")
    (tmp_path / "more.txt").write_text("增强贝斯\n", encoding="utf-8")
    status, applied = run("retire les voix", "no drums", "--from-file", str(tmp_path / "more.txt"), "--yes")
    assert (status, applied) == (0, ["mute vocals", "no drums", "increase the volume of bass"])


@pytest.mark.parametrize(
    ("answer", "result"), [("y\n", (0, ["mute vocals"])), ("\n", (2, [])), ("\x04", (2, []))]
)
def test_a_terminal_asks(multilingual, run, monkeypatch, answer, result):
    keyboard, terminal = os.openpty()
    with open(keyboard, "r+b", 0) as user, open(terminal) as stdin, open(os.dup(terminal), "w") as stderr:
        user.write(answer.encode())
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", stdin)
            patch.setattr(sys, "stderr", stderr)
            assert run("retire les voix", "--reader", "multilingual") == result
        shown = b""
        while b"[y/N]" not in shown:
            shown += user.read(1000)
        assert b"proposes 'mute vocals'" in shown
