"""tpu.sh with several slices, with Flex-start, and with a compile cache in the bucket."""

import json

import pytest

CREATE = ("--accelerator", "v5litepod-16")
TRAIN = ("--", "train", "--config", "tiny")


def changes(cluster):
    return [" ".join(command[1:]) for command in cluster.commands("create", "delete")]


def test_two_slices_run_one_job_and_are_replaced_together(cluster):
    cluster.put("hold")
    launcher = cluster.start("tpu.sh", *cluster.slice, *CREATE, "--slices=2", "--spot", "--recreate", *TRAIN)
    cluster.wait_until(lambda: any("worker.sh log" in "".join(c) for c in cluster.commands("ssh")), launcher)
    cluster.set_state("PREEMPTED", "pod-1")
    cluster.wait_until(lambda: len(cluster.calls()) == 8, launcher)
    cluster.remove("hold")
    cluster.finish(launcher)
    assert sorted(call.env["HOSTNAME"] for call in cluster.calls()[4:]) == ["w-0", "w-1", "w-2", "w-3"]
    create, delete, again = changes(cluster)
    assert "queued-resources create pod --node-count=2 --node-prefix=pod " in create
    assert "queued-resources delete pod --force" in delete
    assert again == create

    # From here on, the launcher finds the slices without being told of them.
    assert cluster.tpu("status").out.count(": exited 0") == 4
    assert "Give --slices 2" in cluster.tpu(*CREATE, "--recreate", *TRAIN, status=2).err
    cluster.tpu("--worker=1", "--", "export", "run")
    assert [call.env["HOSTNAME"] for call in cluster.calls()[8:]] == ["w-1"]
    cluster.tpu("delete")
    assert cluster.tpu("status").out == "pod: ABSENT\n"


def test_slices_that_are_still_queued_are_checked_against_and_deleted(cluster):
    request = {"node.acceleratorType": "v5litepod-16", "multisliceParams.nodeCount": 3}
    fields = {f"tpu.nodeSpec[0].{name}": value for name, value in request.items()}
    cluster.put("queued-resources.json", json.dumps({"state.state": "ACCEPTED"} | fields))
    cluster.read_jobs()
    job = ("--", "bench", "--config", "tiny", "--config.train.batch_size=32")
    assert "Use a multiple of 48" in cluster.tpu(*job, status=2).err
    cluster.tpu("delete")
    assert not (cluster.folder / "queued-resources.json").exists()


def test_flex_start_is_asked_of_the_alpha_commands(cluster):
    cluster.put("no-alpha")
    assert "--flex-start needs gcloud's alpha" in cluster.tpu(*CREATE, "--flex-start", *TRAIN, status=2).err
    cluster.remove("no-alpha")
    cluster.tpu(*CREATE, "--flex-start", "--max-run-duration=12h", "--wait", "--", "doctor", "--json")
    (create,) = changes(cluster)
    assert create.startswith("alpha compute tpus queued-resources create pod --node-id=pod ")
    assert " --provisioning-model=flex-start --max-run-duration=12h " in create
    assert [call.arguments for call in cluster.calls()] == [["doctor", "--json"]] * 2


@pytest.mark.parametrize(
    ("options", "on_the_worker", "workdir", "cache"),
    [
        ([], None, "gs://music/runs/a", "gs://music/amssjax-compiled"),
        ([], None, "/data/run", None),
        ([], "/nfs/own", "gs://music/a", "/nfs/own"),
        (["--env=JAX_COMPILATION_CACHE_DIR="], None, "gs://music/a", ""),
    ],
)
def test_the_compile_cache_is_in_the_bucket_unless_it_is_set(cluster, options, on_the_worker, workdir, cache):
    if on_the_worker:
        cluster.install(cluster.variables["STAND_IN_AMSSJAX"], JAX_COMPILATION_CACHE_DIR=on_the_worker)
    cluster.run("tpu.sh", "--hosts=one", "--wait", *options, *TRAIN, "--workdir", workdir)
    assert [call.env.get("JAX_COMPILATION_CACHE_DIR") for call in cluster.calls()] == [cache]
