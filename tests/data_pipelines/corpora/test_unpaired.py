"""Two folders of unpaired sounds. Each recording is a constant, so a sample tells its origin and its gain."""

import json

import numpy as np
import pytest
import scipy.stats

from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.errors import UserError
from data_pipelines.batches.crops import training_batches, validation_batches
from data_pipelines.batches.foreground import Foreground
from data_pipelines.blend import open_blend
from data_pipelines.corpora.unpaired import Unpaired
from data_pipelines.store.prepare import prepare

COUGH, ROOM, SAMPLES = 0.5, 0.25, 200
CROPS = {"samples": SAMPLES, "prompt_weights": [1]}


@pytest.fixture(scope="module")
def folders(tmp_path_factory, write_stem):
    root = tmp_path_factory.mktemp("unpaired")
    for split in ("train", "valid"):
        write_stem(root / f"Cough/{split}/short {split}.wav", audio=np.full((50, 1), COUGH))
        write_stem(root / f"room/{split}/hall {split}.wav", audio=np.full((3000, 1), ROOM))
    return root / "Cough", root / "room"


@pytest.fixture(scope="module")
def prepared(folders):
    blend = open_blend(folders)
    return blend.with_data(
        [prepare(each, 8000, folders[0].parent / "data") for each in blend.corpora.values()]
    )


@pytest.fixture(scope="module")
def foreground(prepared):
    return Foreground.of(load_config("tiny", {"data.foreground": "cough"}), prepared.sources)


def test_training_mixes_at_the_levels_of_the_thesis(prepared, foreground):
    batches = training_batches(prepared, **CROPS, batch_size=400, seed=0, first_step=1, foreground=foreground)
    cough, room = next(batches)["stems"][..., 0].swapaxes(0, 1)
    u, v, starts = cough.max(1) / COUGH / 0.1, room.min(1) / ROOM - 1, (cough > 0).argmax(1) / (SAMPLES - 50)
    assert prepared.sources == ("cough", "room")
    assert ((cough > 0).sum(1) == 50).all()
    for uniform in (u, v, starts):
        assert scipy.stats.kstest(uniform, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(u, v)[0, 1]) < 0.15


def test_validation_mixes_at_the_mean_levels(prepared, foreground):
    stems = next(validation_batches(prepared, **CROPS, batch_size=4, examples=4, foreground=foreground))[
        "stems"
    ]
    np.testing.assert_allclose(stems.max((2, 3)), [[0.05 * COUGH, 1.5 * ROOM]] * 4, rtol=1e-4)


def test_each_recording_is_scored_over_a_background_for_whole_seconds(tmp_path, write_stem):
    coughs = [
        write_stem(tmp_path / f"cough/test/{n}.wav", n, samples=size) for n, size in enumerate((90, 9000))
    ]
    ramp = np.arange(12000)[:, None] / 12000
    write_stem(tmp_path / "room/test/hall.wav", audio=ramp)
    both = Unpaired.open(tmp_path / "cough", tmp_path / "room")
    pairings = both.pairings("test", (0.5, 2))
    (short, rate), (long, _) = (pairing.load() for pairing in pairings)
    assert rate == 8000
    np.testing.assert_allclose(short["cough"], np.pad(coughs[0] / 2, ((0, 7910), (0, 0))))
    start = round(short["room"][0, 0] / 2 * 12000)
    assert 0 < start <= 4000
    np.testing.assert_allclose(short["room"][:, 1:], 2 * ramp[start : start + 8000], rtol=1e-6)
    np.testing.assert_allclose(long["room"][:, 1:], 2 * np.vstack([ramp, ramp[:4000]]), rtol=1e-6)
    assert pairings[0].fingerprint == both.pairings("test", (0.5, 2))[0].fingerprint
    assert pairings[0].fingerprint != both.pairings("test", (0.5, 1))[0].fingerprint


def test_beside_multitrack_music_an_unknown_sound_has_to_be_named(folders):
    with pytest.raises(UserError, match="--sources 'cough=cough'"):
        open_blend(["builtin", folders[0]])
    blend = open_blend(["builtin", folders[0]], ["cough=cough"])
    assert blend.sources == ("vocals", "drums", "bass", "other", "cough")
    assert blend.unpaired("cough") == (str(folders[0]), "builtin")
    assert blend.unpaired() is None
    assert open_blend(folders).unpaired() == tuple(map(str, folders))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train --corpus {0}", "need another --corpus"),
        ("train --corpus {0} --corpus {1} --config.data.foreground=caugh", "Did you mean 'cough'"),
        ("train --corpus {0} --corpus {1} --config.data.foreground_gain=1,0", "(lowest, highest)"),
        ("evaluate --corpus {0}", "or a --background"),
        ("evaluate --corpus {0} --background {0}", "both have cough"),
        ("evaluate --corpus {0} --background {1}", "Choose another with --split"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(folders, tmp_path, capsys, command, cause):
    rest = "--config tiny --workdir" if command.startswith("train") else "-m builtin -o"
    assert main(f"{command.format(*folders)} {rest} {tmp_path}/out".split()) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_network_learns_to_remove_a_sound_from_two_folders(tmp_path, write_stem, capsys):
    seconds = np.arange(9000)[:, None] / 8000
    for n in range(12):
        split = "test" if n > 9 else "train"
        for source, hertz, level in (("beep", 2000 + 90 * (5 * n % 12), 0.9), ("hum", 100 + 20 * n, 0.03)):
            tone = level * np.sin(2 * np.pi * hertz * seconds)
            write_stem(tmp_path / source / split / f"{source} {n}.wav", audio=tone)
    model = {"filters": 16, "filter_length": 8, "channels": 8, "hidden": 8, "blocks": 1, "repeats": 1}
    settings = {f"model.{key}": value for key, value in (model | {"segment": 256}).items()}
    settings |= {
        "sample_rate": 8000,
        "data.foreground": "beep",
        "train.steps": 300,
        "train.optimizer": "adam",
    }
    flags = " ".join(f"--config.{key}={value}" for key, value in settings.items())
    for command in (
        f"train --config conv_tasnet_small --corpus @/beep --corpus @/hum --workdir @/run {flags}",
        "export @/run -o @/model.safetensors",
        "evaluate -m @/model.safetensors --corpus @/beep --background @/hum --tasks separate -o @/report",
    ):
        assert main(command.replace("@", str(tmp_path)).split()) == 0
    report = json.loads((tmp_path / "report/report.json").read_text())
    assert "beep at a gain of 0.05, hum at a gain of 1.5" in report["notes"][-1]
    assert len(report["rows"]) == len(report["tracks"]) == 2
    for row in report["rows"]:
        assert row["sdr"] > row["sdr_fixed_gain"] + 6
