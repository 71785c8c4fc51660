"""Separating, `add`, `replace`, `generate` and `fad`, on a Gaussian prior in which bass follows vocals."""

import json

import jax
import numpy as np
import pytest
import scipy.linalg
import soundfile

import amssjax
from amssjax.audio import resample
from amssjax.audio.metadata import provenance
from amssjax.cli.main import main
from amssjax.editing.editor import Editor
from amssjax.editing.generation import Generation
from amssjax.evaluation.measures.fad import frechet_distance
from amssjax.families.diffusion.sampling import SamplingRunner
from amssjax.web.lanes import edits_for, lanes_of

RATE = 8000
SONG = np.random.default_rng(0).normal(0, 0.2, 1400).astype(np.float32)


def correlation(one, other):
    return np.corrcoef(one, other)[0, 1]


@pytest.fixture(scope="module")
def editor(gaussian):
    return amssjax.load(gaussian)


@pytest.fixture(scope="module")
def stems(editor):
    return editor.separate(SONG, RATE)


def test_the_editor_separates_as_the_pure_function_does(editor):
    mono, stereo = SONG[:512, None].repeat(2, 1), SONG[:1024].reshape(512, 2)
    apply, variables = editor.as_function()
    for mixture, wanted in zip(
        (mono, stereo), jax.jit(apply)(variables, np.stack([mono, stereo])), strict=True
    ):
        np.testing.assert_allclose(np.sum(wanted, 0), mixture, atol=1e-6)
        np.testing.assert_allclose(list(editor.separate(mixture, RATE).values()), wanted, atol=1e-5)


@pytest.mark.slow
def test_settings_choose_the_seed_and_the_number_of_draws(gaussian, stems):
    assert (
        np.abs(
            amssjax.load(gaussian, settings={"seed": 1}).separate(SONG, RATE)["bass"] - stems["bass"]
        ).max()
        > 0.01
    )
    mean = amssjax.load(gaussian, settings={"draws": 16}).separate(SONG, RATE)
    assert correlation(mean["drums"], SONG) > correlation(stems["drums"], SONG) + 0.1


def test_a_new_part_goes_with_the_others_and_leaves_them_alone(editor, stems):
    new = editor.edit(SONG, RATE, "add bass") - SONG
    assert correlation(new, stems["vocals"]) > 0.6
    assert np.abs(new - stems["bass"]).max() > 0.01
    np.testing.assert_allclose(
        editor.edit(SONG, RATE, "replace the bass"), SONG - stems["bass"] + new, atol=1e-6
    )


def test_effects_apply_in_order_around_a_new_part(editor, stems):
    new = editor.edit(SONG, RATE, "add bass") - SONG
    wanted = {
        "add bass; mute bass": SONG - stems["bass"],
        "mute bass; add bass": SONG - stems["bass"] + new,
        "just the vocals, and add a bassline": stems["vocals"] + new,
        "bass louder, then add bass": SONG + stems["bass"] + new,
        "add bass and make it louder": SONG + stems["bass"] + 2 * new,
    }
    for description, audio in wanted.items():
        np.testing.assert_allclose(
            editor.edit(SONG, RATE, description), audio, atol=1e-5, err_msg=description
        )


def test_a_later_part_hears_an_earlier_one_on_the_page_too(editor):
    texts = ["replace vocals", "increase the volume of drums", "replace bass"]
    vocals, bass = (editor.edit(SONG, RATE, [*texts, f"separate {name}"]) for name in ("vocals", "bass"))
    assert correlation(vocals, bass) > 0.6
    edits = [editor.understand(text)[0] for text in texts]
    assert [len(edits_for(lane, edits)) for lane in lanes_of(editor)] == [1, 1, 2, 0]


@pytest.mark.parametrize(
    ("description", "window"),
    [("add bass from 1.1 s to 1.3 s", {}), ("add bass", {"start": 1.1, "end": 1.3})],
)
def test_a_span_confines_a_new_part(editor, description, window):
    song = np.random.default_rng(1).normal(0, 0.2, 11000).astype(np.float32)
    new = editor.edit(song, RATE, description, **window) - song
    assert not new[:8800].any()
    assert not new[10400:].any()
    assert correlation(new[9000:10200], song[9000:10200]) > 0.5


def test_each_segment_is_given_the_end_of_the_one_before(editor, monkeypatch):
    runner, guides = SamplingRunner(editor.model, editor.model.interface), []
    descend = runner.descend
    monkeypatch.setattr(runner, "descend", lambda guide, *rest: guides.append(guide) or descend(guide, *rest))
    silence = np.zeros((1000, 3), np.float32)
    piece = np.concatenate(list(Generation(runner).compose(iter([silence]), RATE, editor.sources)))
    assert [np.count_nonzero(guide.mask) for guide in guides] == [0, 3 * 128, 3 * 128]
    np.testing.assert_array_equal(np.asarray(guides[2].values)[0, :, :128].T, piece[768:896])
    assert abs(correlation(piece[128:512, 1], piece[512:896, 1])) < 0.2
    assert correlation(piece[:, 0], piece[:, 2]) > 0.8


def test_other_models_say_which_can(toy, tiny_model_path):
    for other in (amssjax.load("builtin"), amssjax.load(tiny_model_path), Editor(toy(independent=True))):
        for description in ("add bass", "replace the drums"):
            with pytest.raises(amssjax.UserError, match=r"cannot (add|replace) a part.*preset msdm"):
                other.understand(description)


@pytest.fixture
def run(gaussian, tmp_path, monkeypatch, capsys):
    """In a folder with a track of stereo vocals at twice the model's rate."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "track").mkdir()
    vocals = resample(SONG / 2, RATE, 2 * RATE)
    soundfile.write("track/vocals.wav", vocals[:, None] * [1.2, 0.8], 2 * RATE, "FLOAT")

    def command(words, status=0):
        name, *rest = words.split()
        model = ["-m", str(gaussian)] if name != "render" and not {"-m", "--audio"} & set(rest) else []
        assert main([name, *model, *rest]) == status
        return capsys.readouterr()[bool(status)]

    return command


def test_generate_writes_a_seeded_piece(run):
    run("generate -o one --seconds 0.2 --seed 1")
    *parts, mixture = (
        soundfile.read(f"one/{name}.wav")[0] for name in ("vocals", "drums", "bass", "mixture")
    )
    assert mixture.shape == (1600,)
    np.testing.assert_allclose(np.sum(parts, 0), mixture, atol=1e-6)
    assert provenance.find("one/bass.wav").stem == "bass"
    assert "exists already" in run("generate -o one", 2)
    for seed in (1, 2):
        run(f"generate -o one --seconds 0.2 --seed {seed} --overwrite")
        assert np.array_equal(soundfile.read("one/mixture.wav")[0], mixture) == (seed == 1)


def test_generate_writes_what_a_track_lacks(run):
    assert "vocals" not in run("generate track -o new")
    paths = ("track/vocals.wav", "new/drums.wav", "new/bass.wav", "new/mixture.wav")
    vocals, drums, bass, mixture = (soundfile.read(path)[0] for path in paths)
    np.testing.assert_allclose(vocals + drums + bass, mixture, atol=1e-6)
    assert abs(correlation(vocals[:, 0], drums[:, 0])) < 0.2 < 0.7 < correlation(vocals[:, 0], bass[:, 0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("generate -o out -m builtin", "cannot generate a part"),
        ("generate -o out.wav", "must be a folder"),
        ("generate track -o track", "would pass for true"),
        ("generate track -o out --seconds 9", "lasts only"),
        ("generate track -o out --sources guitar=vocals", "knows only vocals, drums, bass"),
        ("generate -o out --seconds nan", "above 0"),
        ("generate -o out --stems tuba", "no source 'tuba'"),
        ("generate -o out --set steps=9", "generation_steps"),
        ("generate -o out --seed -1", "from 0 to"),
        ("fad --corpus builtin --embedding vggish", "no embedding"),
        ("fad --corpus builtin --audio track --stems bass", "for a model"),
        ("fad --corpus builtin --seconds 0.1", "0.5 or more"),
    ],
)
def test_a_mistake_writes_nothing(run, tmp_path, words, message):
    assert message in run(words, 2)
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["track", "vocals.wav"]


def test_render_cannot_compose(run, capsys):
    assert main(["render", "track", "replace vocals", "-o", "out.wav"]) == 2
    assert "preset msdm" in capsys.readouterr().err


def test_the_frechet_distance():
    unit = np.array([[-1], [1]]) / 2**0.5
    assert frechet_distance(unit, 3 + 2 * unit) == pytest.approx(10)
    rng = np.random.default_rng(0)
    one, other = (rng.normal(size=(50, 4)) @ rng.normal(size=(4, 4)) for _ in range(2))
    first, second = np.cov(one.T), np.cov(other.T)
    spread = np.trace(first + second - 2 * scipy.linalg.sqrtm(first @ second).real)
    assert frechet_distance(one, other) == pytest.approx(
        np.square(one.mean(0) - other.mean(0)).sum() + spread
    )


@pytest.mark.slow
def test_fad_ranks_the_true_prior_above_silence_and_noise(run, tmp_path):
    (song := tmp_path / "corpus/test/song").mkdir(parents=True)
    vocals, drums, own = np.random.default_rng(0).normal(0, 0.1, (3, 4 * RATE))
    for name, stem in {"vocals": vocals, "drums": drums, "bass": 0.95 * vocals + 0.31 * own}.items():
        soundfile.write(song / f"{name}.wav", stem, RATE, "FLOAT")
    options = "--corpus corpus --clips 4 --seconds 0.5 --json"
    report = json.loads(run(f"fad {options} --stems bass"))
    assert report["metric"] == "sub-FAD"
    scores = report["scores"]
    assert 2 * scores["generated"] < scores["white noise"] < scores["the given stems alone"]
    soundfile.write("mix.wav", vocals * 1.95 + drums + 0.31 * own, RATE, "FLOAT")
    scores = json.loads(run(f"fad {options} --audio mix.wav"))["scores"]
    assert 10 * scores["audio"] < scores["white noise"]  # The corpus has nothing above 4 kHz.
    assert "hold 8 clips" in run("fad --corpus corpus --clips 5 --seconds 0.5", 2)
