"""Label files, labels from a true stem, and the published figures of the frame scores."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from amssjax.errors import UserError
from amssjax.evaluation.measures.detection import frame_scores
from data_pipelines.corpora.labels import frame_levels, read_labels, stem_labels


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")

    def labels(name, text, encoding="utf-8"):
        (folder / name).write_bytes(text.encode(encoding))
        return read_labels(folder / name, "vocals", ("vocals", "drums"))

    return labels


def test_the_scores_of_a_known_table():
    found, truth = np.repeat([[1, 1], [1, 0], [0, 1], [0, 0]], [6, 2, 1, 1], axis=0).astype(bool).T
    assert frame_scores(found, truth) == pytest.approx({"accuracy": 0.7, "f1": 0.8})


def test_the_baselines_on_the_test_singers_of_mir1k(shared):
    truth, levels = [], []
    for clip in sorted((shared / "data/mir1k/test").iterdir()):
        vocals, rate = soundfile.read(clip / "vocals.flac")
        labels = read_labels(shared / f"data/mir1k-voice-labels/{clip.name}.vocal", "vocals")
        truth.extend(labels.flags(len(vocals) / rate))
        levels.extend(frame_levels(vocals, rate))
    truth, levels = np.array(truth), np.array(levels)
    assert len(truth) == 34_598
    assert frame_scores(levels >= 0, truth) == pytest.approx({"accuracy": 0.753, "f1": 0.859}, abs=5e-4)
    assert frame_scores(levels > 0.015, truth) == pytest.approx({"accuracy": 0.932, "f1": 0.955}, abs=5e-4)


@pytest.mark.parametrize("samples", [640, 959, 960, 9280, 9281])
def test_levels_are_those_of_unpadded_frames(samples):
    audio = np.random.default_rng(0).normal(size=samples)
    frames = np.lib.stride_tricks.sliding_window_view(audio, 640)[::320]
    np.testing.assert_allclose(frame_levels(audio, 16000), np.sqrt(np.mean(frames**2, 1)))


def test_a_stem_is_labelled_by_its_own_peak_unless_it_is_silent():
    stem = np.repeat([1.0, 0.05, 0.03], 8000)
    for gain, expected in ((1, [True, True, False]), (0.03, [True, True, False]), (1e-4, [False] * 3)):
        assert stem_labels(gain * stem, 16000)[[10, 35, 60]].tolist() == expected


@given(st.lists(st.booleans(), min_size=1, max_size=80))
def test_every_frame_of_a_vocal_file_comes_back(read, flags):
    labels = read("a.vocal", "".join(f"{flag:d}\n" for flag in flags))
    assert labels.flags(320 * (len(flags) + 1) / 16000).tolist() == flags


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.vocal", "0\r\n1\r\n1\r\n0\r\n\r\n", "utf-16"),
        ("a.VOCAL", "0.000000e+00\r1.0\r1,00\r0", "utf-8-sig"),
        ("a.txt", "0.030000\t0.070000\t\n\\\t100.0\t900.0\n", "utf-8"),
        ("a.txt", "0,03\t0,05\tVocals\n0,0\t0,1\tdrums\n0,045\t0,07\tvoice\n", "utf-8"),
        ("a.lab", "0.000 0.030 nosing\n0.030 0.070 sing\n0.070 0.100 nosing\n", "utf-8"),
    ],
)
def test_each_form_gives_the_same_frames(read, name, text, encoding):
    assert read(name, text, encoding).flags(0.1).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.vocal", "0\n2\n", "line 2 is '2'"),
        ("a.vocal", "1\n" * 20, "labels 20 frames, but its recording has 49"),
        ("a.txt", "0\n1\n", "line 1 is '0'"),
        ("a.txt", "#VALUE!\t0.2\tvocals\n", "line 1 is '#VALUE!"),
        ("a.txt", "0.1\t0.2\tchorus\n", "has the text 'chorus'"),
        ("a.txt", "0.5\t0.5\tvocals\n", "an end after the start"),
        ("a.txt", "100\t900\tvocals\n", "a label at 100 s"),
    ],
)
def test_what_could_be_misread_is_refused(read, name, text, message):
    with pytest.raises(UserError, match=message):
        read(name, text).flags(1.0)
