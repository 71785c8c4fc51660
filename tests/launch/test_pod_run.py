"""The documented pod run, all in a bucket: `launch/tpu.sh` on two local workers, with real music."""

import json
import signal
import threading

import numpy as np
import pytest

from amssjax.training.storage.checkpoints import Checkpoints
from amssjax.weights.model_file import load_model

pytestmark = pytest.mark.slow

SHORT = {"steps": 12, "checkpoint_every": 4, "log_every": 1, "validation_examples": 8, "warmup_steps": 2}
TRAIN = ["train", "--config=amss_net_small", *(f"--config.train.{k}={v}" for k, v in SHORT.items())]
CORPUS, RUN, MODEL = "gs://music/musdb18", "gs://runs/small", "gs://runs/small.safetensors"


def test_a_pod_is_preempted_during_a_save_and_ends_as_on_disk(cluster, bucket, shared, tmp_path):
    music = shared / "data" / "musdb18-clips"
    bucket.upload(music, CORPUS)
    cluster.install_real(**bucket.environment)
    saving, preempted = threading.Event(), threading.Event()

    def hold_the_end_of_a_save(request):
        if (
            request.kind == "write"
            and request.name.endswith("/8/_CHECKPOINT_METADATA")
            and not saving.is_set()
        ):
            saving.set()
            preempted.wait(900)
            return "request"

    bucket.proxy.fault = hold_the_end_of_a_save
    create = ("--accelerator", "v5litepod-8", "--spot", "--queued", "--recreate", "--allow-cpu")
    places = ("--corpus", CORPUS, "--data-dir", "gs://bucket/data", "--workdir", RUN)
    launcher = cluster.start("tpu.sh", *cluster.slice, *create, "--", *TRAIN, *places)
    cluster.wait_until(saving.is_set, launcher)
    cluster.set_state("STOPPING")
    cluster.signal_jobs(signal.SIGKILL)
    cluster.preempt()
    preempted.set()
    out = cluster.finish(launcher).out
    assert "checkpoints/8 is half written" in out
    assert "Resuming after step 4 " in out
    assert "on 2 host(s)" in out
    assert len(cluster.commands("delete")) == 1
    data = [name for name in bucket.names("write") if name.startswith("data/") and "lease" not in name]
    assert len(data) == len(set(data)) > 0  # Of four processes, one has written each object.

    cluster.tpu("--", "export", RUN, "--step=12", "-o", MODEL)
    quick = ("--tasks", "separate", "--max-seconds", "2", "-o", "gs://runs/report")
    cluster.tpu("--wait", "--allow-cpu", "--", "evaluate", "-m", MODEL, "--corpus", CORPUS, *quick)
    rows = json.loads(bucket.cat("gs://runs/report/report.json"))["rows"]
    assert rows
    assert np.isfinite([row["sdr"] for row in rows]).all()

    places = ("--corpus", music, "--data-dir", tmp_path / "data", "--workdir", tmp_path / "run")
    cluster.tpu("--wait", "--allow-cpu", "--", *TRAIN, *places)
    undisturbed, model = Checkpoints(tmp_path / "run").load(12), load_model(MODEL)
    assert model.config.model.kernels == "tuned"
    np.testing.assert_equal(Checkpoints(RUN).load(12).arrays, undisturbed.arrays)
    assert model.fingerprint == undisturbed.model().fingerprint
