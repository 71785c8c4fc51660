"""Several corpora in one run. Each stem is a tone of its own, so a crop tells where it came from."""

import collections
import hashlib
import itertools

import numpy as np
import pytest

from amssjax.cli import job_check
from amssjax.cli.main import main
from amssjax.errors import UserError
from data_pipelines.batches.crops import training_batches, validation_batches
from data_pipelines.blend import open_blend
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.store.prepare import prepare

FOUR = "vocals drums bass other"
CORPORA = {"songs": FOUR, "karaoke": "vocals accompaniment", "solos": "drums"}
TRACKS = ("train/a", "train/b", "valid/c")
TONES = [(c, t, s) for c, sources in CORPORA.items() for t in TRACKS for s in sources.split()]
SAMPLES = 200


@pytest.fixture(scope="module")
def tones(tmp_path_factory, write_stem):
    folder = tmp_path_factory.mktemp("tones")
    for number, (corpus, track, source) in enumerate(TONES):
        tone = np.sin(2 * np.pi * 3 * (number + 1) * np.arange(2000) / SAMPLES)
        write_stem(folder / corpus / track / f"{source}.wav", audio=0.1 * tone[:, None])
    return folder


def prepared(folder, weights=()):
    blend = open_blend([folder / name for name in CORPORA], weights=weights)
    return blend.with_data([prepare(corpus, 8000, folder / "data") for corpus in blend.corpora.values()])


def draw(data, **options):
    defaults = {"samples": SAMPLES, "batch_size": 300, "seed": 0, "first_step": 1, "prompt_weights": [1, 2]}
    return next(training_batches(data, **defaults | options))["stems"]


def origins(stems):
    """The (corpus, track, source) of each stem of each example."""
    spectra = np.abs(np.fft.rfft(stems[..., 0]))
    assert (spectra.max(-1) > 0.99 * np.linalg.norm(spectra, axis=-1)).all()  # One tone, and no silence.
    return [[TONES[peak // 3 - 1] for peak in example] for example in spectra.argmax(-1)]


@pytest.mark.parametrize("remix", [True, False])
def test_each_source_comes_from_the_corpora_that_have_it_by_weight(tones, remix):
    data = prepared(tones, (1, 3, 1))
    examples = origins(draw(data, remix=remix))
    assert data.sources == tuple(FOUR.split())
    assert {tuple(source for *_, source in example) for example in examples} == {data.sources}
    assert {track for example in examples for _, track, _ in example} == {"train/a", "train/b"}
    counts = collections.Counter((corpus, source) for example in examples for corpus, _, source in example)
    assert counts["karaoke", "vocals"] / 300 == pytest.approx(0.75, abs=0.08)
    assert counts["solos", "drums"] / 300 == pytest.approx(0.5, abs=0.08)
    assert all(len({t for c, t, _ in example if c == "songs"}) == 1 for example in examples) != remix
    assert data.shares() == [
        "songs gives vocals (25%), drums (50%), bass (100%), other (100%).",
        "karaoke gives vocals (75%).",
        "solos gives drums (50%).",
    ]


def test_an_example_depends_only_on_seed_step_and_index(tones):
    data = prepared(tones)
    options = {"samples": SAMPLES, "batch_size": 8, "seed": 0, "first_step": 1, "prompt_weights": [1, 2]}
    (third,) = itertools.islice(training_batches(data, **options), 2, 3)
    np.testing.assert_array_equal(draw(data, batch_size=8, first_step=3, shard=(1, 2)), third["stems"][4:])


def test_validation_has_whole_mixtures_whatever_the_weights(tones):
    options = {"samples": SAMPLES, "batch_size": 6, "examples": 6, "prompt_weights": [1]}
    even, uneven = prepared(tones), prepared(tones, (1, 0, 9))
    stems = next(validation_batches(even, **options))["stems"]
    np.testing.assert_array_equal(stems, next(validation_batches(uneven, **options))["stems"])
    assert even.fingerprint == uneven.fingerprint != even.supplies[0].prepared.fingerprint
    assert [[source for *_, source in example] for example in origins(stems)] == [FOUR.split()] * 6
    assert {track for example in origins(stems) for _, track, _ in example} == {"valid/c"}
    assert [(vocals[0], drums[0]) for vocals, drums, *_ in origins(stems)[::2]] == [
        ("songs", "songs"),
        ("karaoke", "songs"),
        ("songs", "solos"),
    ]
    assert "karaoke" not in {example[0][0] for example in origins(draw(uneven, batch_size=30))}


def test_one_corpus_gives_the_batches_of_the_first_release(tmp_path, write_corpus):
    write_corpus(tmp_path / "corpus", "train/a", "train/b", "valid/c", "valid/d")
    alone = prepare(open_corpus(tmp_path / "corpus"), 8000, tmp_path / "data")
    data = open_blend(tmp_path / "corpus").with_data([alone])
    batches = [draw(data, batch_size=8, remix=remix, min_activity=0.5) for remix in (True, False)]
    options = {"samples": SAMPLES, "batch_size": 8, "examples": 7, "prompt_weights": [1, 2]}
    batches.append(next(validation_batches(data, **options))["stems"])
    assert hashlib.sha256(np.stack(batches)).hexdigest()[:16] == "16efa923389df6a1"
    assert data.fingerprint == alone.fingerprint


@pytest.fixture
def blend_of(tmp_path, write_stem):
    def blend(*corpora, groups=()):
        seeds = itertools.count()
        for name, sources in zip("ABC", corpora, strict=False):
            for track, source in itertools.product("12", sources.split()):
                write_stem(tmp_path / name / f"{name}{track}" / f"{source}.wav", next(seeds))
        return open_blend([tmp_path / name for name in "ABC"[: len(corpora)]], groups)

    return blend


@pytest.mark.parametrize(
    ("corpora", "groups", "gives"),
    [
        (("vocals other", FOUR), (), ("vocals", FOUR)),
        ((FOUR, f"{FOUR} guitar"), (), ("vocals drums bass", f"{FOUR} guitar")),
        ((FOUR, f"{FOUR} guitar"), ["other=guitar"], (FOUR, FOUR)),
        (("vocals no_vocals", "vocals accompaniment"), (), ("vocals accompaniment",) * 2),
        ((FOUR, "vocals accompaniment"), ["accompaniment=drums,bass,other"], ("vocals accompaniment",) * 2),
        (("vocals", "drums bass other"), (), ("vocals", "drums bass other")),
        (("vocals", "instrumental"), (), ("vocals", "instrumental")),
        ((FOUR, "drums other", "other"), (), (FOUR, "drums", "other")),
        ((FOUR, "vocals accompaniment", "flute"), (), (FOUR, "vocals", "flute")),
        (("vocals drums", "vocals accompaniment"), (), ("vocals drums", "vocals")),
        ((FOUR, "erhu"), ["other=erhu"], (FOUR, "other")),
    ],
)
def test_no_two_sources_hold_the_same_instrument(blend_of, corpora, groups, gives):
    blend = blend_of(*corpora, groups=groups)
    assert [set(given) for given in blend.gives.values()] == [set(each.split()) for each in gives]
    assert not any("matches nothing" in note for note in blend.all_notes)


@pytest.mark.parametrize(
    ("corpora", "cause"),
    [
        (("vocals accompaniment", "drums"), "may hold drums.*'accompaniment=drums'"),
        (("vocals no_vocals", "drums no_drums"), "'no_vocals' of A may hold drums"),
        ((FOUR, "accompaniment"), "Left out 'accompaniment' of B.*nothing else"),
        ((FOUR, "kick snare"), "'drums=kick'"),
        ((FOUR, "voice"), "'vocals=voice'"),
        ((FOUR, "take"), "one source 'take'.*say of what"),
        (("vocals", "vocals"), "only vocals"),
    ],
)
def test_corpora_that_cannot_be_mixed_are_refused(blend_of, corpora, cause):
    with pytest.raises(UserError, match=cause):
        blend_of(*corpora)


def test_loose_solo_recordings_take_their_folders_name(tones, tmp_path, write_stem):
    for seed, name in enumerate(("Vocals/c.wav", "Vocals/d.wav")):
        write_stem(tmp_path / name, seed)
    blend = open_blend([tones / "songs", tmp_path / "Vocals"])
    assert blend.gives["Vocals"] == {"vocals": "vocals"}
    assert "Vocals trains on 1 track(s) named like those that songs validates" in blend.notes[0]
    with pytest.raises(UserError, match="No corpus that trains gives drums, bass, other"):
        open_blend([tones / "songs", tmp_path / "Vocals"], weights=(0, 1))


def test_prepare_says_what_each_corpus_gives(tones, capsys):
    command = ["prepare", f"--data-dir={tones}/data", "--config.sample_rate=8000"]
    assert main([*command, *(f"--corpus={tones / name}" for name in CORPORA)]) == 0
    said = capsys.readouterr().out
    assert said.count("\ndata     ") == 3
    assert "karaoke gives vocals (50%)." in said
    assert "Left out 'accompaniment' of karaoke" in said


def test_prepare_lists_only_ten_raw_names(tmp_path, write_stem, capsys):
    for seed, name in enumerate(["vocals", *(f"drums/tom {number:02}" for number in range(13))]):
        write_stem(tmp_path / "corpus/song" / f"{name}.wav", seed)
    assert main(["prepare", f"--corpus={tmp_path}/corpus", "--config.sample_rate=8000"]) == 0
    assert "drums/tom 09 + 3 more\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train --config tiny --workdir w --config.data.corpus_weights=1,2,3", "3 weight(s)"),
        ("train --config tiny --workdir w --config.data.corpus_weights=1,-1", "0 or more"),
        ("train --config tiny --workdir w --config.data.corpus_weights=a,b", "0 or more"),
        ("train --config tiny --workdir w --corpus a/", "given twice"),
        ("evaluate -m builtin -o report", "takes one --corpus"),
    ],
)
def test_a_launcher_refuses_a_bad_list_of_corpora(capsys, command, cause):
    assert job_check.main(["", *command.split(), "--corpus=a", "--corpus=b"]) == 2
    assert cause in capsys.readouterr().err
