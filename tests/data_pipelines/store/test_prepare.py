import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tensorflow_datasets as tfds
from hypothesis import given
from hypothesis import strategies as st

from amssjax.cli.main import main
from amssjax.errors import UserError
from amssjax.files import as_path
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.store import buckets, builder
from data_pipelines.store.chunks import CHUNK, quantise
from data_pipelines.store.prepare import prepare, read_checksums


@pytest.fixture
def root(tmp_path, write_corpus):
    write_corpus(tmp_path / "corpus", "train/a", "train/b", "valid/c", "test/d")
    return tmp_path / "corpus"


@pytest.fixture
def builds(monkeypatch):
    """Gains an item for each real build."""
    calls, build = [], builder.build
    monkeypatch.setattr(builder, "build", lambda *arguments: calls.append(arguments) or build(*arguments))
    return calls


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.array_record*")}


@given(st.integers(0, 1000), st.integers(-30, 30))
def test_quantising_keeps_90_db_below_any_peak(seed, exponent):
    audio = (np.random.default_rng(seed).standard_normal((50, 2)) * 10.0**exponent).astype(np.float32)
    pcm, scale = quantise(audio)
    assert np.abs(pcm * scale - audio.ravel()).max() <= np.abs(audio).max() * 10 ** (-90 / 20)


def test_quantising_keeps_full_scale_16_bit_audio():
    pcm, scale = quantise(np.array([[-32768, 32767], [1, -3]], np.float32) / 32768)
    assert (pcm.tolist(), scale) == ([-32768, 32767, 1, -3], 1 / 32768)


def test_tfds_reads_the_stems_back(tmp_path, write_corpus):
    written = write_corpus(tmp_path / "corpus", "train/a", "valid/b", samples=CHUNK + 7)
    prepared = prepare(open_corpus(tmp_path / "corpus"), 8000, tmp_path / "data")
    dataset = tfds.builder_from_directory(prepared.path)
    records = list(dataset.as_data_source("train"))
    assert [(r["source"], r["start"]) for r in records] == [(0, 0), (0, CHUNK), (1, 0), (1, CHUNK)]
    assert dataset.info.features["source"].names == ["vocals", "drums"]
    drums = np.concatenate([r["pcm"].reshape(-1, r["channels"]) * r["scale"] for r in records[2:]])
    np.testing.assert_array_equal(drums, written["train/a"]["drums"])


def test_only_a_change_that_matters_rebuilds(root, tmp_path, builds, write_stem):
    def fingerprint(rate=8000, groups=()):
        return prepare(open_corpus(root, groups), rate, tmp_path / "data").fingerprint

    first = fingerprint()
    write_stem(root / "test" / "d" / "drums.wav", 7)
    (root / "train" / "a" / "drums.wav").touch()
    assert (fingerprint(), len(builds)) == (first, 1)

    stem = root / "train" / "a" / "vocals.wav"
    before, data = stem.stat(), bytearray(stem.read_bytes())
    data[-4000] ^= 1
    stem.write_bytes(data)
    os.utime(stem, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len({first, fingerprint(), fingerprint(rate=4000), fingerprint(groups=["kit=drums"])}) == 4
    assert len(builds) == 4


def test_a_copy_is_reused_unless_it_is_partial(root, tmp_path, builds):
    original = prepare(open_corpus(root), 8000, tmp_path / "data")
    shutil.copytree(root, tmp_path / "music", copy_function=shutil.copyfile)
    shutil.copytree(tmp_path / "data", tmp_path / "worker", copy_function=shutil.copyfile)
    copy = prepare(open_corpus(tmp_path / "music"), 8000, tmp_path / "worker")
    assert (copy.fingerprint, len(builds)) == (original.fingerprint, 1)
    assert copy.path.is_relative_to(tmp_path / "worker")

    os.truncate(copy.path / copy.splits["train"][1].file, 100)
    assert contents(prepare(open_corpus(root), 8000, tmp_path / "worker").path) == contents(original.path)


def test_those_who_share_a_folder_build_once(root, tmp_path, builds):
    with ThreadPoolExecutor(3) as pool:
        paths = set(pool.map(lambda _: prepare(open_corpus(root), 8000, tmp_path / "data").path, range(3)))
    assert (len(paths), len(builds)) == (1, 1)


def test_a_killed_build_leaves_the_next_unharmed(root, tmp_path):
    script = """
import os, signal, sys
from data_pipelines.corpora.corpus import Track, open_corpus
from data_pipelines.store.prepare import prepare

load = Track.load
Track.load = lambda self, rate: os.kill(os.getpid(), signal.SIGKILL) if self.name == "b" else load(self, rate)
prepare(open_corpus(sys.argv[1]), 8000, sys.argv[2])
"""
    killed = subprocess.run([sys.executable, "-c", script, root, tmp_path / "data"], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert list((tmp_path / "data").rglob("*.array_record*"))
    rebuilt, clean = (prepare(open_corpus(root), 8000, tmp_path / name) for name in ("data", "clean"))
    assert contents(rebuilt.path) == contents(clean.path)
    assert not list((tmp_path / "data").rglob("incomplete*"))


def test_a_corpus_that_changes_during_the_build_is_not_stored(root, tmp_path, monkeypatch, write_stem):
    def build_after_a_change(*arguments, build=builder.build):
        write_stem(root / "train" / "a" / "drums.wav", samples=10)
        return build(*arguments)

    monkeypatch.setattr(builder, "build", build_after_a_change)
    with pytest.raises(UserError, match="changed while"):
        prepare(open_corpus(root), 8000, tmp_path / "data")
    assert not list((tmp_path / "data").rglob("*.array_record*"))


def test_hosts_share_a_bucket(root, tmp_path, bucket, builds, monkeypatch):
    def on_host(name):
        monkeypatch.setenv("AMSSJAX_CACHE", str(tmp_path / name))
        return prepare(open_corpus("gs://bucket/music"), 8000, "gs://bucket/data")

    bucket.upload(root, "gs://bucket/music")
    first = on_host("first")
    bucket.proxy.requests.clear()
    second = on_host("second")
    assert len(builds) == 1
    assert second.path.is_relative_to(tmp_path / "second")
    assert not [name for name in bucket.names("read") if name.startswith("music/")]
    assert not bucket.names("write")
    local = prepare(open_corpus(root), 8000, tmp_path / "local")
    assert (second.fingerprint, contents(second.path)) == (first.fingerprint, contents(local.path))


def test_a_host_that_is_given_the_checksums_hashes_nothing(root, tmp_path, bucket, monkeypatch):
    bucket.upload(root, "gs://music/corpus")
    corpus = open_corpus("gs://music/corpus")
    checksums = read_checksums(corpus, tmp_path / "first")
    with monkeypatch.context() as patch:
        patch.delattr("amssjax.files.sha256")
        before = prepare(corpus, 8000, tmp_path / "second", checksums=checksums)
    bucket.copy("gs://music/corpus/train/b/drums.wav", "gs://music/corpus/train/a/drums.wav")
    assert prepare(corpus, 8000, tmp_path / "second", checksums=checksums).fingerprint != before.fingerprint


def test_a_lease_outlasts_a_slow_holder_but_not_a_dead_one(bucket):
    path, held, done = as_path("gs://bucket/lease"), threading.Event(), threading.Event()
    path.write_text("a process that was killed")

    def work_slowly():
        with buckets.lease(path, done.is_set) as ours:
            held.set()
            time.sleep(2.5)
            done.set()
        return ours

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(work_slowly)
        assert held.wait(60)
        with buckets.lease(path, done.is_set) as second:
            assert (first.result(), second) == (True, False)
    assert not path.exists()


def test_the_command_prints_what_it_found(root, tmp_path, capsys):
    arguments = ["--data-dir", str(tmp_path / "data"), "--config.sample_rate=4000", "--sources", "kit=dr*"]
    assert main(["prepare", "--corpus", str(root), *arguments]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    expected = ["corpus corpus", "sources vocals, kit", "kit = drums", "train 2 tracks, 0.5 s"]
    assert lines[:4] == expected
    assert {"test 1 track", "rate 4000 Hz"} <= set(lines)


@pytest.mark.parametrize(
    ("corpus", "data_dir", "message"),
    [
        ("nowhere", "data", "nowhere does not exist"),
        ("corpus", "corpus/data", "inside the corpus"),
        ("corpus", "file/data", "Choose another --data-dir"),
        ("corpus", "data", "b/drums.wav"),
        ("tests", "data", "no training tracks"),
    ],
)
def test_the_command_names_the_culprit(root, tmp_path, capsys, corpus, data_dir, message):
    (root / "train" / "b" / "drums.wav").write_text("not audio")
    (tmp_path / "file").touch()
    shutil.copytree(root / "test", tmp_path / "tests" / "test")
    assert main(["prepare", "--corpus", str(tmp_path / corpus), "--data-dir", str(tmp_path / data_dir)]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert len(error.splitlines()) == 1
