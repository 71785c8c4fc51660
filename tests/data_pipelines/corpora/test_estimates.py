"""Stems that `separate` wrote train, and are never scored against."""

import json

import flax.linen as nn
import pytest

from amssjax import files
from amssjax.audio.metadata import provenance
from amssjax.cli.main import main
from amssjax.config import defaults
from amssjax.config.families import FAMILIES
from amssjax.errors import UserError
from amssjax.evaluation.systems import StemFolder
from amssjax.models.network import WaveformNetwork
from amssjax.plugins import family_for
from amssjax.workflows.training.train import train
from amssjax.workflows.weights.export import export
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.corpora.names import stem_names


class Gains(WaveformNetwork, kw_only=True):
    @nn.compact
    def __call__(self, mixture, *, train=False):
        return nn.Dense(2 * self.conditions)(mixture).reshape(*mixture.shape[:2], -1, 2).swapaxes(1, 2)


def mark(*folders):
    for folder in folders:
        stems = {
            f.name: provenance.Estimate(f.stem, files.sha256(f), "", "", "", "") for f in folder.iterdir()
        }
        provenance.add(folder, stems)


def estimated(root):
    """The estimated tracks, after checking that they all train, and whole."""
    corpus = open_corpus(root)
    assert not any(track.estimated for track in corpus.tracks("valid") + corpus.tracks("test"))
    assert all(track.part == "whole" for track in corpus.tracks("train") if track.estimated)
    return [track.name for track in corpus.tracks("train") if track.estimated]


@pytest.mark.parametrize(
    ("true", "marked", "names"),
    [
        (["train/a", "valid/b"], ["valid/a", "test/a"], ["test - a", "valid - a"]),
        (["a"], list("bcdefghijkl"), list("bcdefghijkl")),
        (list("abcdefghij"), ["k"], ["k"]),
        (["train/a"], ["train/Actions - One Minute Smile"], ["Actions - One Minute Smile"]),
        ([], ["Band/First/Intro", "Band/Second/Intro"], ["Band - First - Intro", "Band - Second - Intro"]),
    ],
)
def test_no_rule_holds_out_an_estimate(tmp_path, write_corpus, true, marked, names):
    write_corpus(tmp_path, *true, *marked)
    mark(*(tmp_path / track for track in marked))
    assert estimated(tmp_path) == names
    assert len(open_corpus(tmp_path).tracks("valid")) == bool(true)


@pytest.mark.parametrize("change", ["renamed", "moved", "linked", "converted", "edited", "nested"])
def test_an_estimate_stays_one(tmp_path, write_corpus, write_stem, change):
    root = tmp_path / "corpus"
    home = {"linked": tmp_path / "elsewhere", "moved": root / "train/old"}.get(change, root / "test/b")
    write_corpus(tmp_path, "corpus/train/a", "corpus/test/c", home)
    mark(home)
    (root / "test/b").mkdir(exist_ok=True)
    for seed, file in enumerate(sorted(home.glob("*.wav")), 50):
        if change in ("converted", "edited"):
            file.unlink()
            write_stem(file.with_suffix(".flac" if change == "converted" else ".wav"), seed)
        elif change == "linked":
            (root / "test/b" / file.name).symlink_to(file)
        else:
            name = {"renamed": "b_", "moved": "", "nested": "stems/"}[change] + file.name
            (root / "test/b" / name).parent.mkdir(exist_ok=True)
            file.rename(root / "test/b" / name)
    assert estimated(root) == ["test - b"]
    assert [track.name for track in open_corpus(root).tracks("test")] == ["c"]


def test_a_damaged_record_is_no_proof_of_true_stems(tmp_path, write_corpus):
    write_corpus(tmp_path, "a", "b")
    (tmp_path / "b" / provenance.NAME).write_text("{")
    with pytest.raises(UserError, match="which says what stems there are estimates"):
        open_corpus(tmp_path)


def test_the_recipe(tmp_path, write_corpus, write_stem, monkeypatch, capsys):
    monkeypatch.setitem(FAMILIES, "gains", family_for(Gains))
    monkeypatch.chdir(tmp_path)
    config = defaults("gains", segment=500)
    config.sample_rate = 8000
    config.train.update(steps=2, batch_size=2, validation_examples=2, warmup_steps=0, loss="waveform_l1")
    write_corpus(tmp_path / "true", "train/a", "valid/b")
    train(config, "true", "teacher")
    export("teacher", "teacher.safetensors")
    for seed, song in enumerate(("One.wav", "Album/Two.wav")):
        write_stem(tmp_path / "music" / song, seed)
    assert main(["separate", "music", "-m", "teacher.safetensors", "-o", "made"]) == 0
    assert estimated("made") == ["Album - Two", "One"]

    with pytest.raises(UserError, match=r"nothing true to validate on.*another --corpus"):
        train(config, "made", "student")
    assert not (tmp_path / "student").exists()
    assert main(["prepare", "--corpus=made", "--config.sample_rate=8000"]) == 0
    assert "nothing true to validate on" in capsys.readouterr().out
    for split in ("train", "valid", "test"):
        assert main(["evaluate", "-m", "teacher.safetensors", "--corpus=made", "-o=r", "--split", split]) == 2
        assert "has no true stems" in capsys.readouterr().err

    config.data.corpus_weights = (1, 0)
    assert train(config, ["made", "true"], "student").finished
    rows = [
        json.loads((tmp_path / run / "metrics.jsonl").read_text().splitlines()[-1])
        for run in ("teacher", "student")
    ]
    assert rows[0]["validation_loss_do_nothing"] == rows[1]["validation_loss_do_nothing"]


def test_estimates_to_score_may_carry_their_songs_name(tmp_path, write_stem):
    names = {"a": ("vocals", "drums"), "b": ("b_Vocals", "b_Drums"), "c": ("vocals (Live)", "drums (Live)")}
    for track, stems in names.items():
        for seed, name in enumerate(stems):
            write_stem(tmp_path / track / f"{name}.flac", seed)
    write_stem(tmp_path / "a/a_vocals.flac", 9)  # An exact name wins.
    system = StemFolder("other", str(tmp_path), "test", list(names), ["vocals", "drums"], stem_names)
    assert system.fingerprint("a") == system.fingerprint("b") == system.fingerprint("c")
