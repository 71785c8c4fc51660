"""gke.sh: its manifests, and what it asks of stand-ins for kubectl and Docker."""

import copy
import json
import re
import shlex
import signal
import subprocess
import tarfile
from pathlib import Path

import pytest
import yaml

PLACES = ("--corpus", "gs://music/musdb", "--workdir", "gs://music/run")
TRAIN = ("--", "train", "--config", "tiny", *PLACES)
GKE = "cloud.google.com/gke-"


@pytest.fixture
def gke(cluster):
    cluster.read_jobs()
    return lambda *words, status=0: cluster.run("gke.sh", "--name", "run", *words, status=status)


def validate(jobset):
    """Kubeflow generates these models from the OpenAPI schemas of JobSet and of Kubernetes."""
    from kubeflow_trainer_api import models

    fields = copy.deepcopy(jobset)
    for amounts in parts(fields)[-1].get("resources", {}).values():  # A number or a text, so it is wrapped.
        for name, amount in amounts.items():
            amounts[name] = models.IoK8sApimachineryPkgApiResourceQuantity.from_json(json.dumps(amount))
    models.JobsetV1alpha2JobSet.model_validate(fields, strict=True, extra="forbid", by_name=False)
    return jobset


def manifest(gke, *words):
    return validate(yaml.safe_load(gke("--dry-run", "--image=registry/amssjax:1", *words).out))


def parts(jobset):
    """The number of Jobs, the Job, its pod and its container."""
    (replicated,) = jobset["spec"]["replicatedJobs"]
    job = replicated["template"]["spec"]
    (container,) = job["template"]["spec"]["containers"]
    return replicated["replicas"], job, job["template"]["spec"], container


def start_of(container, index=0):
    """The command and the variables that the kubelet makes of a container, in the pod of that index."""
    fields = {"metadata.annotations['batch.kubernetes.io/job-completion-index']": str(index)}
    variables = {}

    def expand(text):
        return re.sub(
            r"\$\$|\$\(([^)]*)\)", lambda m: "$" if m[1] is None else variables.get(m[1], m[0]), text
        )

    for entry in container["env"]:
        source = entry.get("valueFrom")
        variables[entry["name"]] = (
            fields[source["fieldRef"]["fieldPath"]] if source else expand(entry["value"])
        )
    return [expand(word) for word in container["command"] + container["args"]], variables


# As in the table of Google's xpk.
@pytest.mark.parametrize(
    ("accelerator", "label", "topology", "hosts", "chips"),
    [
        ("v4-32", "tpu-v4-podslice", "2x2x4", 4, 4),
        ("v5e-16", "tpu-v5-lite-podslice", "4x4", 4, 4),
        ("v5p-8", "tpu-v5p-slice", "2x2x1", 1, 4),
        ("v6e-1", "tpu-v6e-slice", "1x1", 1, 1),
        ("tpu7x-128", "tpu7x", "4x4x4", 16, 4),
    ],
)
def test_a_tpu_type_chooses_its_nodes(gke, accelerator, label, topology, hosts, chips):
    _, job, pod, container = parts(manifest(gke, "--no-check", "--accelerator", accelerator, *TRAIN))
    assert pod["nodeSelector"] == {f"{GKE}tpu-accelerator": label, f"{GKE}tpu-topology": topology}
    assert (job["parallelism"], job["completions"]) == (hosts, hosts)
    assert container["resources"] == {"limits": {"google.com/tpu": chips}}
    cache = {"JAX_COMPILATION_CACHE_DIR": "gs://music/amssjax-compiled"}
    assert start_of(container) == (["amssjax", *TRAIN[1:]], cache | {"AMSSJAX_LAUNCHED": "1"})


def test_each_slice_is_a_job_on_a_node_pool_of_its_own(gke):
    options = "--accelerator v6e-16 --slices 3 --flex-start --host-network --queue q --namespace n"
    jobset = manifest(gke, "--no-check", *options.split(), "--", "doctor")
    slices, job, pod, _ = parts(jobset)
    assert (slices, job["completions"], pod["nodeSelector"][f"{GKE}flex-start"]) == (3, 4, "true")
    assert (pod["hostNetwork"], pod["dnsPolicy"]) == (True, "ClusterFirstWithHostNet")
    assert jobset["metadata"] == {
        "name": "run",
        "namespace": "n",
        "labels": {"kueue.x-k8s.io/queue-name": "q"},
        "annotations": {"alpha.jobset.sigs.k8s.io/exclusive-topology": f"{GKE}nodepool"},
    }


def test_gpu_pods_are_told_their_places_and_a_misspelt_field_is_refused(gke):
    options = "--accelerator nvidia-l4 --nodes 2 --gpus 4 --spot --service-account trainer"
    options += " --selector pool=a --request memory=64Gi --volume music:/data"
    jobset = manifest(gke, "--no-check", *options.split(), "--", "bench", "--inference", "-m", "htdemucs")
    _, _, pod, container = parts(jobset)
    assert pod["nodeSelector"] == {f"{GKE}accelerator": "nvidia-l4", f"{GKE}spot": "true", "pool": "a"}
    assert {toleration["key"] for toleration in pod["tolerations"]} == {"nvidia.com/gpu", f"{GKE}spot"}
    assert container["resources"] == {"limits": {"nvidia.com/gpu": 4}, "requests": {"memory": "64Gi"}}
    paths = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    claims = {paths[one["name"]]: one.get("persistentVolumeClaim") for one in pod["volumes"]}
    assert claims == {"/dev/shm": None, "/data": {"claimName": "music"}}
    assert start_of(container, 1)[1] == {
        "AMSSJAX_COORDINATOR": "run-worker-0-0.run:8476",
        "AMSSJAX_NUM_PROCESSES": "2",
        "AMSSJAX_PROCESS_ID": "1",
        "AMSSJAX_LAUNCHED": "1",
    }
    pod["serviceAcountName"] = pod.pop("serviceAccountName")
    with pytest.raises(ValueError, match="serviceAcountName"):
        validate(jobset)


def test_a_users_text_stays_text(cluster, gke):
    words = [*cluster.awkward, "$(A)", "$$", "a: b", "#", "--", "\x85", "null", "1e-3", "0o7", "y"]
    options = ("--no-check", "--dry-run", "--image=i", "--env=A=1", "--env=A=$(A) $$\n-")
    text = gke(*options, "--", "edit", *words).out
    _, _, pod, container = parts(validate(yaml.safe_load(text)))
    assert start_of(container) == (["amssjax", "edit", *words], {"A": "$(A) $$\n-", "JAX_PLATFORMS": "cpu"})
    assert "nodeSelector" not in pod
    # Kubernetes, unlike PyYAML, would not take these for text without their quotes.
    assert all(f'- "{word}"\n' in text for word in words[-3:])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--accelerator v4-8 -- train", "Give one of --repository"),
        ("--repository r:1 -- export", "takes no tag"),
        ("--image i -- train", "needs --accelerator"),
        ("--image i --accelerator nvidia-l4 --slices 2 -- train", "give --nodes"),
        ("--image i --accelerator v4-8 --gpus 2 -- train", "go with a GPU"),
        ("--image i --accelerator v4-8 -- train --from-step=3", "go back to --from-step"),
        ("--image i --accelerator v6e-17 -- train", "no slice 'v6e-17'"),
        ("--image i --accelerator v6e-4 --slices 2 -- train", "several hosts"),
        ("--image i --volume /data -- export", "CLAIM:PATH"),
        ("--image i --request cpu -- export", "NAME=VALUE"),
        ("--name " + "a" * 41, "may have 40"),
        (f"--image i --accelerator nvidia-l4 --nodes 3 --gpus 2 {shlex.join(TRAIN)}", "the 6 device(s)"),
    ],
)
def test_a_mistake_is_named_and_prints_no_manifest(gke, words, message):
    result = gke("--dry-run", *words.split(), status=2)
    assert message in result.err
    assert not result.out


def stand_in(cluster):
    """kubectl and Docker log their calls, keep what they are sent, and answer from files."""
    log = 'cd "$STAND_IN"; echo "${0##*/} $*" >>asked'
    cluster.script("docker", f'{log}; [ "$1" != build ] || cat >context.tar.gz')
    cluster.script(
        "kubectl",
        f"""{log}
case $* in
  *--dry-run=server*) [ ! -e exists ] ;;
  *create*) cat "${{3#--filename=}}" >submitted.yaml ;;
  *terminalState*) cat state && mv next-state state 2>/dev/null || true ;;
  *exitCode*) cat codes ;;
  *logs*) echo the log ;;
esac""",
    )
    return lambda: [line.split()[:3] for line in (cluster.folder / "asked").read_text().splitlines()]


def test_the_image_holds_the_jobs_files_and_is_built_only_if_the_cluster_takes_the_job(cluster, gke):
    asked = stand_in(cluster)
    (cluster.folder / "laptop" / "my model.safetensors").write_text("weights")
    job = ("--namespace=n", "--repository=host:5000/a", "--no-check", "--accelerator=nvidia-l4", "--")
    job += ("bench", "--inference", "-m", "my model.safetensors")
    cluster.put("exists")
    assert "delete --name run --namespace=n" in gke(*job, status=2).err
    assert len(asked()) == 1
    cluster.remove("exists")
    gke(*job)
    container = parts(validate(yaml.safe_load((cluster.folder / "submitted.yaml").read_text())))[-1]
    assert [words[0] for words in asked()[1:]] == ["kubectl", "docker", "docker", "kubectl"]
    assert asked()[3] == ["docker", "push", container["image"]]
    assert f"EXTRA=cuda --tag={container['image']} " in (cluster.folder / "asked").read_text()
    with tarfile.open(cluster.folder / "context.tar.gz") as context:
        assert context.extractfile(f"./{container['args'][-1]}").read() == b"weights"
        assert {"./launch/gke/Dockerfile", "./constraints.txt"} <= set(context.getnames())


@pytest.mark.parametrize(
    ("state", "codes", "status"), [("Completed", "0 0", 0), ("Failed", "143 2", 2), ("Failed", "132", 1)]
)
def test_waiting_ends_with_the_job(cluster, gke, state, codes, status):
    stand_in(cluster)
    for name, text in {"state": "is ", "next-state": f"is {state}", "codes": codes}.items():
        cluster.put(name, text)
    assert gke("logs", "--wait", status=status).out == "the log\n"
    cluster.put("state")
    assert "no JobSet run" in gke("logs", "--wait", status=2).err


@pytest.mark.slow
def test_the_manifests_pods_train_are_killed_and_resume(real, gke, tmp_path):
    workdir, total = tmp_path / "it's $(AMSSJAX_LAUNCHED)", 120
    train = ("--config=tiny", f"--config.train.steps={total}", "--config.train.checkpoint_every=10")
    machines = ("--accelerator=nvidia-l4", "--nodes=2", "--allow-cpu")
    _, job, _, container = parts(
        manifest(gke, *machines, "--", "train", *train, "--corpus=builtin", "--workdir", workdir)
    )
    (real.bin / "amssjax").symlink_to(real.bin / "host")

    def start_pod(index):
        command, variables = start_of(container, index)
        variables["AMSSJAX_COORDINATOR"] = real.coordinator  # There is no cluster DNS to name pod 0.
        variables["PYTHONPATH"] = str(Path(__file__).parents[2])
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        real.launchers.append(
            subprocess.Popen(command, env=real.variables | variables, start_new_session=True, **pipes)
        )
        return real.launchers[-1]

    pods = [start_pod(index) for index in range(job["completions"])]
    real.wait_until((workdir / "checkpoints" / "10").exists, pods[0])
    for pod in pods:  # As when the nodes vanish.
        pod.kill()
        real.finish(pod, -signal.SIGKILL)
    reached = real.steps(workdir)[-1]

    pods = [start_pod(index) for index in range(job["completions"])]
    real.wait_until(lambda: max(real.steps(workdir), default=0) > reached, pods[0])
    pods[1].terminate()  # As when one node is drained: both save, and exit with the status that restarts.
    assert re.search("Resuming after step [1-9]0 ", real.finish(pods[0], 143).err)
    real.finish(pods[1], 143)
    saved = real.steps(workdir)[-1]

    logs = [real.finish(pod).err for pod in [start_pod(index) for index in range(job["completions"])]]
    assert f"Resuming after step {saved} " in logs[0]
    assert "on 2 host(s)" in logs[0]
    assert real.steps(workdir) == list(range(1, total + 1))
