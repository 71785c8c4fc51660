"""The command line of tpu.sh, and its dry run."""

import random
import re
import shlex

import pytest

TRAIN = ("--", "train", "--config", "tiny")


def printed(cluster, *words):
    for program in ("gcloud", "ssh", "tar"):
        (cluster.bin / program).unlink(missing_ok=True)
    return [shlex.split(line) for line in cluster.run("tpu.sh", "--dry-run", *words).out.splitlines()]


@pytest.mark.parametrize(
    ("given", "accelerator", "runtime"),
    [
        ("v4-32", "v4-32", "tpu-ubuntu2204-base"),
        ("v5litepod-16", "v5litepod-16", "v2-alpha-tpuv5-lite"),
        ("v5e-256", "v5litepod-256", "v2-alpha-tpuv5-lite"),
        ("v5p-32", "v5p-32", "v2-alpha-tpuv5"),
        ("v6e-16", "v6e-16", "v2-alpha-tpuv6e"),
    ],
)
def test_each_generation_gets_its_runtime(cluster, given, accelerator, runtime):
    commands = printed(cluster, *cluster.slice, "--accelerator", given, *TRAIN)
    create = f"gcloud compute tpus tpu-vm create pod --version={runtime} --accelerator-type={accelerator}"
    assert [*create.split(), "--zone=us-east5-b", "--quiet"] in commands
    assert [c[4] for c in commands[1:]] == [
        "describe",
        "describe",
        "create",
        "ssh",
        "scp",
        "ssh",
        "ssh",
        "ssh",
    ]
    assert all("--worker=all" in command for command in commands[4:])


def test_a_queued_spot_request_takes_every_flag(cluster):
    options = (
        "--accelerator=v3-8 --runtime r --queued --spot --project p --create-flag --network=n --recreate"
    )
    commands = printed(cluster, *cluster.slice, *options.split(), "--ssh-flag=--internal-ip", *TRAIN)
    assert " ".join(commands[3]) == (
        "gcloud compute tpus queued-resources create pod --node-id=pod --runtime-version=r "
        "--accelerator-type=v3-8 --spot --network=n --zone=us-east5-b --project=p --quiet"
    )
    assert all({"--internal-ip", "--project=p"} <= set(command) for command in commands[4:])
    assert not any("delete" in command for command in commands)


@pytest.mark.parametrize(
    ("action", "last"),
    [
        ("status", "worker.sh state"),
        ("status --ssh-flag --tunnel-through-iap", "gcloud alpha compute tpus tpu-vm ssh"),
        ("logs --worker 1", "--worker=1"),
        ("logs --wait", "worker.sh log"),
        ("stop", "stop TERM"),
        ("stop --force", "stop KILL"),
        ("delete", "tpu-vm delete pod"),
        ("delete --queued", "queued-resources delete pod --force"),
    ],
)
def test_every_action_has_a_dry_run(cluster, action, last):
    assert last in " ".join(printed(cluster, *action.split(), *cluster.slice)[-1])


def test_a_dry_run_without_a_type_takes_the_slice_to_exist(cluster):
    commands = printed(cluster, *cluster.slice, *TRAIN)
    assert "worker.sh start" in " ".join(commands[-1])
    assert not any("create" in command for command in commands)


@pytest.mark.parametrize("seed", range(3))
def test_the_printed_command_reads_back_as_the_arguments(cluster, seed):
    rng = random.Random(seed)
    words = ["".join(rng.choices("a '\"\\$`&;|*?~#!{}()<>=-\té", k=rng.randrange(8))) for _ in range(40)]
    remote = printed(cluster, "--hosts", "me@one,two", "--", "train", *words)[-1][-1]
    assert shlex.split(remote)[-41:] == ["train", *words]
    assert {"AMSSJAX_COORDINATOR=one:8476", "AMSSJAX_PROCESS_ID=1"} <= set(shlex.split(remote))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Give --name and --zone"),
        ("--name a --zone z", "after --"),
        ("--name a --zone z train", "Unknown word 'train'"),
        ("--name a --zone z --config tiny", "Unknown option --config"),
        ("--name --zone z -- train", "--name needs a value"),
        ("--name a --zone", "--zone needs a value"),
        ("--name A_b --zone z -- train", "must be like"),
        ("--name a --zone z --accelerator v7-8 -- train", "--runtime"),
        ("--name a --zone z --accelerator v6e -- train", "end in a size"),
        ("--name a --zone z --recreate -- train", "needs --accelerator"),
        ("--name a --zone z --accelerator v4-8 --recreate -- train --from-step=3", "go back to --from-step"),
        ("--name a --zone z --env A -- train", "NAME=VALUE"),
        ("--name a --zone z --platform rocm -- train", "tpu, cuda, cuda13 or cpu"),
        ("--name a --zone z --accelerator tpu7x-8 -- train", "Use launch/gke.sh"),
        ("--name a --zone z --slices 0 -- train", "a number from 1"),
        ("--name a --zone z --spot --flex-start -- train", "Give one of --spot"),
        ("--name a --zone z --max-run-duration 1h -- train", "goes with --flex-start"),
        ("--hosts a,b --slices 2 -- train", "nothing is created or deleted"),
        ("--name a --zone z --worker 1 -- train", "every worker"),
        ("--name a --zone z -- train --config absent.py", "no config file absent.py"),
        ("--name a --zone z stop delete", "Give one of"),
        ("--name a --zone z delete -- train", "takes no arguments"),
        ("--name a --zone z delete --force", "goes with stop"),
        ("--hosts a,b delete", "nothing is created or deleted"),
        ("--hosts a,b --spot -- train", "nothing is created or deleted"),
        ("--hosts a,b --iap -- train", "--iap goes with --name"),
        ("--name a --zone z --iap --ssh-flag --internal-ip -- train", "Give one of --iap"),
        ("--hosts a,a -- train", "twice"),
        ("--hosts a,,b -- train", "not [USER@]HOST"),
        ("--hosts a,b logs --worker 2", "no worker 2"),
        ("--hosts a,b --coordinator a -- train", "HOST:PORT"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(cluster, words, message):
    assert message in cluster.run("tpu.sh", *words.split(), status=2).err
    assert not cluster.commands("gcloud", "ssh")


def test_a_missing_gcloud_is_named(cluster):
    (cluster.bin / "gcloud").unlink()
    assert "gcloud is not on PATH" in cluster.tpu("status", status=2).err
    assert "usage:" in cluster.run("tpu.sh", "--help").out


def test_a_model_in_the_config_travels_and_a_folder_does_not(cluster):
    (cluster.folder / "laptop" / "base.safetensors").write_text("weights")
    (cluster.folder / "laptop" / "rooms").mkdir()
    job = (*TRAIN, "--config.train.init_from=base.safetensors", "--config.data.rooms=rooms")
    result = cluster.tpu("--dry-run", "--accelerator", "v4-8", *job)
    assert re.search(r"init_from=\S*files/\d+/laptop/base\.safetensors", result.out)
    assert "--config.data.rooms rooms is not uploaded" in result.err
