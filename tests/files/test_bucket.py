"""`gs://` paths and leases on the emulator, and what each failure of a bucket means."""

import itertools
import threading

import numpy as np
import pytest

from amssjax import files
from amssjax.cli.main import main
from amssjax.errors import UserError
from amssjax.files.bucket import BucketError
from amssjax.runtime import lock

FAULTS = [401, 403, 429, 500, 503, "request", "answer"]


def test_paths_see_what_another_client_wrote(bucket):
    bucket.pipe({"gs://music/a b/é*[1].wav": b"one", "gs://music/a b/c/d": b"two", "gs://music/a bc": b"x"})
    folder = files.as_path("gs://music/a b")
    assert [(path.name, path.is_dir()) for path in folder.iterdir()] == [("c", True), ("é*[1].wav", False)]
    assert files.names_under(folder) == ["c/d", "é*[1].wav"]
    assert ((folder / "é*[1].wav").read_text(), (folder / "c/d").stat().length) == ("one", 3)
    assert (folder.exists(), folder.is_dir(), files.as_path("gs://runs").is_dir()) == (True, True, True)
    absent = files.as_path("gs://music/a")
    assert (absent.exists(), absent.is_dir(), list(absent.iterdir())) == (False, False, [])
    with pytest.raises(FileNotFoundError):
        absent.read_bytes()
    files.write_text(folder / "empty", "")
    assert bucket.cat("gs://music/a b/empty") == b""
    folder.rmtree()
    assert bucket.find("gs://music") == ["music/a bc"]


def test_an_object_opens_without_the_right_to_list(bucket):
    bucket.pipe("gs://models/public", b"weights")
    bucket.proxy.fault = lambda request: 403 if request.kind == "list" else None
    file = files.as_path("gs://models/public")
    assert (file.is_dir(), file.exists(), file.read_bytes()) == (False, True, b"weights")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_failure_is_not_noticed(bucket, tmp_path, fault):
    data, path = np.random.default_rng(0).bytes(50_000), files.as_path("gs://bucket/folder/file")
    turns = itertools.cycle([fault, None])
    bucket.proxy.fault = lambda _: next(turns)
    path.write_bytes(data)
    assert bucket.cat(str(path)) == path.read_bytes() == data
    files.copy_file(path, path.with_name("copy"))
    path.unlink()
    assert [entry.name for entry in path.parent.iterdir()] == ["copy"]
    files.copy_file(path.with_name("copy"), tmp_path / "local")
    assert (tmp_path / "local").read_bytes() == data


@pytest.mark.parametrize("fault", [*FAULTS, 400])
def test_a_lasting_failure_is_never_an_absence(impatient, bucket, fault):
    bucket.pipe("gs://bucket/folder/file", b"content")
    file = files.as_path("gs://bucket/folder/file")
    bucket.proxy.fault = lambda _: fault
    for ask in (file.exists, file.parent.is_dir, file.read_bytes, lambda: list(file.parent.iterdir())):
        with pytest.raises(BucketError, match="Cannot use gs://bucket/folder"):
            ask()


@pytest.mark.parametrize("size", [1000, 9 << 20])  # In one request, and in a session.
def test_an_interrupted_upload_leaves_the_old_object(impatient, bucket, size):
    def write(fail):
        with files.as_path("gs://bucket/model").open("wb") as file:
            file.write(bytes(size))
            if fail:
                raise KeyboardInterrupt

    bucket.pipe("gs://bucket/model", b"old")
    with pytest.raises(KeyboardInterrupt):
        write(fail=True)
    bucket.proxy.fault = lambda request: "request" if request.size >= size else None
    with pytest.raises(UserError, match="keeps failing"), files.atomic_output("gs://bucket/model") as scratch:
        scratch.write_bytes(bytes(size))
    assert bucket.cat("gs://bucket/model") == b"old"
    bucket.proxy.fault = None
    write(fail=False)
    assert bucket.cat("gs://bucket/model") == bytes(size)


@pytest.mark.parametrize(
    "command",
    [
        "train --config tiny --corpus builtin --workdir gs://runs/a",
        "sweep --config tiny_sweep --corpus builtin --workdir gs://runs/a",
        "export gs://runs/a -o model.safetensors",
        "prepare --corpus gs://music/a",
        "prepare --corpus builtin --data-dir gs://runs/data",
        "evaluate -m gs://runs/model.safetensors --corpus builtin -o gs://runs/report",
        "edit gs://music/a.wav mute_vocals -m gs://runs/model.safetensors -o gs://music/b.wav",
    ],
)
def test_every_command_names_a_failure_in_one_line(impatient, bucket, capsys, command):
    for fault, cause in {401: "credentials", 403: "refused", 503: "HTTP 503", "request": "failing"}.items():
        bucket.proxy.fault = lambda _, fault=fault: fault
        assert main([word.replace("mute_", "mute ") for word in command.split()]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
        assert "gs://" in line


@pytest.mark.parametrize(
    ("address", "cause"), [("gs://typo/run", "no bucket 'typo'"), ("gs://", "no bucket")]
)
def test_a_wrong_bucket_is_named(bucket, capsys, address, cause):
    assert main(["export", address, "-o", "model.safetensors"]) == 2
    assert cause in capsys.readouterr().err


def wait_for(bucket, kind, count, fault=None):
    """Returns when so many more requests of this kind have come. `fault` meets every request until then."""
    seen = threading.Semaphore(0)
    bucket.proxy.fault = lambda request: (request.kind == kind and seen.release()) or fault
    assert all(seen.acquire(timeout=120) for _ in range(count))
    bucket.proxy.fault = None


def test_a_live_lease_refuses_and_a_dead_one_does_not(bucket, monkeypatch):
    workdir = files.as_path("gs://runs/first")
    with lock.hold(workdir), monkeypatch.context() as patch:
        patch.setattr(lock, "_MISSED_BEATS", 1000)
        with pytest.raises(UserError, match="Another run"), lock.hold(workdir):
            pass
    assert not bucket.find("gs://runs")
    bucket.pipe("gs://runs/first/.lease", b"left by a killed run")
    generation = bucket.info("gs://runs/first/.lease")["generation"]
    bucket.proxy.requests.clear()
    with lock.hold(workdir) as confirm:
        confirm()
    # The emulator ignores this condition, by which Cloud Storage lets only one of two claims succeed.
    assert (
        next(r for r in bucket.proxy.requests if r.kind == "write").query["ifGenerationMatch"] == generation
    )


def test_the_heartbeat_outlasts_an_outage(bucket):
    with lock.hold(files.as_path("gs://runs/first")) as confirm:
        wait_for(bucket, "describe", 5, fault=503)
        before = bucket.cat("gs://runs/first/.lease")
        wait_for(bucket, "write", 2)
        assert bucket.cat("gs://runs/first/.lease") != before
        confirm()


def test_a_lease_that_was_taken_over_is_not_taken_back(bucket):
    with lock.hold(files.as_path("gs://runs/first")) as confirm:
        frozen, thawed = threading.Event(), threading.Event()
        bucket.proxy.fault = lambda r: (
            (frozen.set(), thawed.wait(120), None)[-1] if r.kind == "describe" else None
        )
        assert frozen.wait(120)
        bucket.pipe("gs://runs/first/.lease", b"another run")
        thawed.set()
        with pytest.raises(UserError, match="taken over"):
            confirm()
    assert bucket.cat("gs://runs/first/.lease") == b"another run"


def test_one_refusal_after_a_long_outage_is_tried_again(bucket, monkeypatch):
    monkeypatch.setattr("amssjax.files.bucket._REFUSAL_SECONDS", 0.01)
    files.as_path("gs://runs/note").write_text("kept")
    faults = [401, 503, 503]
    bucket.proxy.fault = lambda request: faults.pop() if faults else None
    assert files.as_path("gs://runs/note").read_text() == "kept"
    assert faults == []
