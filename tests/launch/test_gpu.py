"""gpu.sh with a stand-in `amssjax`, and what slurm.sbatch refuses before it asks Slurm anything."""

import pytest


def installs(cluster):
    log = cluster.folder / "installs"
    return [line.split()[-1] for line in log.read_text().splitlines() if "--editable" in line]


def test_one_machine_installs_once_and_passes_arguments_and_status(cluster):
    cluster.run("gpu.sh", "--install")
    cluster.put("status", "7")
    cluster.run("gpu.sh", "--gpus=0,2", "--", "train", *cluster.awkward, status=7)
    (call,) = cluster.calls()
    assert call.arguments == ["train", *cluster.awkward]
    assert (call.env["CUDA_VISIBLE_DEVICES"], call.env["AMSSJAX_LAUNCHED"]) == ("0,2", "1")
    assert "AMSSJAX_ALLOW_CPU" not in call.env
    assert installs(cluster) == [".[cuda]"]


@pytest.mark.parametrize(
    ("gpus", "chosen", "extra"),
    [
        (["580.65.06, 7.5"], "", "cuda13"),
        (["590.44.01, 12.0"], "", "cuda13"),
        (["575.57.08, 9.0"], "", "cuda"),
        (["580.65.06, 7.0", "580.65.06, 9.0"], "", "cuda"),  # CUDA 13 has dropped the V100.
        ([], "", "cuda"),
        ([], "13", "cuda13"),
        (["580.65.06, 9.0"], "12", "cuda"),
    ],
)
def test_the_driver_and_the_gpus_choose_cuda_unless_the_user_does(cluster, gpus, chosen, extra):
    cluster.give_gpus(*gpus)
    cluster.variables["AMSSJAX_CUDA"] = chosen
    cluster.run("gpu.sh", "--install")
    assert installs(cluster) == [f".[{extra}]"]


def test_an_environment_never_gets_both_versions_of_cuda(cluster):
    cluster.run("gpu.sh", "--install")
    cluster.give_gpus("580.65.06, 9.0")
    cluster.run("gpu.sh", "doctor")
    for chosen, message in {"13": "has CUDA 12, but", "11": "must be 12 or 13"}.items():
        cluster.variables["AMSSJAX_CUDA"] = chosen
        assert message in cluster.run("gpu.sh", "--install", status=2).err
    assert installs(cluster) == [".[cuda]"]


def test_cuda_13_is_refused_on_a_driver_that_cannot_run_it(cluster):
    cluster.give_gpus("580.65.06, 9.0")
    cluster.run("gpu.sh", "--install")
    cluster.give_gpus("570.86.15, 9.0")
    assert "needs CUDA 12" in cluster.run("gpu.sh", "train", status=2).err
    assert not cluster.calls()


@pytest.mark.parametrize("words", [("--allow-cpu", "train"), ("train", "--allow-cpu")])
def test_a_machine_without_a_gpu_is_refused_unless_allowed(cluster, words):
    cluster.script("nvidia-smi", "echo 'No devices found.'; exit 6")
    assert "finds no GPU" in cluster.run("gpu.sh", "train", status=2).err
    assert not (cluster.folder / "installs").exists()
    cluster.run("gpu.sh", *words)
    assert cluster.calls()[0].env["AMSSJAX_ALLOW_CPU"] == "1"
    assert installs(cluster) == ["."]


@pytest.mark.parametrize(
    ("launcher", "words", "message"),
    [
        ("gpu.sh", "", "Give the arguments"),
        ("gpu.sh", "--gpus all train", "numbers of GPUs"),
        ("gpu.sh", "--config tiny", "Unknown option --config"),
        ("slurm.sbatch", "", "Give the arguments"),
        ("slurm.sbatch", "sweep --trial=1", "Drop --trial"),
        ("slurm.sbatch", "train --from-step 5", "Drop --from-step"),
    ],
)
def test_a_mistake_is_named(cluster, launcher, words, message):
    restarted_task = {"JOB_ID": "2", "ARRAY_JOB_ID": "1", "ARRAY_TASK_ID": "0", "RESTART_COUNT": "1"}
    cluster.variables |= {f"SLURM_{name}": value for name, value in restarted_task.items()}
    assert message in cluster.run(launcher, *words.split(), status=2).err
    assert not cluster.calls()
