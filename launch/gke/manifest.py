"""Prints the JobSet for `launch/gke.sh`, which has checked the options. It needs no JAX."""

import argparse
import dataclasses
import math
import re
import sys
from typing import Any

import yaml

from amssjax.errors import UserError
from amssjax.training.estimates.slices import find_slice

GKE = "cloud.google.com/gke-"
TPU_LABELS = {
    "v4": "tpu-v4-podslice",
    "v5e": "tpu-v5-lite-podslice",
    "v5p": "tpu-v5p-slice",
    "v6e": "tpu-v6e-slice",
    "tpu7x": "tpu7x",
}
CHIPS_ON_A_HOST = 4
TPU_PORTS = (8471, 8080)  # Within a slice, and between slices.
COORDINATOR_PORT = 8476
GRACE_SECONDS = 300  # After SIGTERM. A run that cannot save ends itself sooner.
MOST_CRASHES = 10
MISTAKE, STOPPED = 2, 143  # Statuses of amssjax.

# One failed pod fails its Job. These rules put the cause in the Job's message, which the JobSet's rules read.
POD_RULES = [
    {"action": "FailJob", "onPodConditions": [{"type": "DisruptionTarget", "status": "True"}]},
    {"action": "FailJob", "onExitCodes": {"operator": "In", "values": [MISTAKE, STOPPED]}},
]
# Any other failure restarts the job MOST_CRASHES times, as a pod may crash only because it lost a peer.
JOBSET_RULES = [
    {
        "name": "preempted",
        "action": "RestartJobSetAndIgnoreMaxRestarts",
        "onJobFailureMessagePatterns": ["has condition DisruptionTarget ", f"with exit code {STOPPED} "],
    },
    {"name": "mistake", "action": "FailJobSet", "onJobFailureReasons": ["PodFailurePolicy"]},
]


@dataclasses.dataclass(frozen=True)
class Machines:
    """What a job's pods need. By default, one pod on a CPU."""

    slices: int = 1
    hosts: int = 1  # In each slice.
    labels: dict[str, str] = dataclasses.field(default_factory=dict)
    limits: dict[str, int] = dataclasses.field(default_factory=dict)


def tpu_machines(name: str, slices: int) -> Machines:
    if name in ("v5litepod-1", "v6e-1"):
        generation, shape = find_slice(name.replace("-1", "-4")).generation, "1x1"
    else:
        generation, shape = find_slice(name).generation, find_slice(name).shape
    chips = math.prod(map(int, shape.split("x")))
    if slices > 1 and chips <= CHIPS_ON_A_HOST:
        raise UserError(f"GKE joins only slices that have several hosts, and a {name} has one.")
    labels = {f"{GKE}tpu-accelerator": TPU_LABELS[generation], f"{GKE}tpu-topology": shape}
    limits = {"google.com/tpu": min(chips, CHIPS_ON_A_HOST)}
    return Machines(slices, math.ceil(chips / CHIPS_ON_A_HOST), labels, limits)


def jobset(args: argparse.Namespace) -> dict[str, Any]:
    """One Job for each slice, and one pod for each host."""
    machines = Machines()
    if args.tpu:
        machines = tpu_machines(args.tpu, args.slices)
    elif args.gpu:
        machines = Machines(1, args.nodes, {f"{GKE}accelerator": args.gpu}, {"nvidia.com/gpu": args.gpus})
    metadata = {
        "name": args.name,
        "namespace": args.namespace,
        "labels": args.queue and {"kueue.x-k8s.io/queue-name": args.queue},
    }
    if args.tpu and machines.hosts > 1:  # A slice is a node pool.
        metadata["annotations"] = {"alpha.jobset.sigs.k8s.io/exclusive-topology": f"{GKE}nodepool"}
    job = {
        "completionMode": "Indexed",
        "parallelism": machines.hosts,
        "completions": machines.hosts,
        "backoffLimit": 0,
        "podFailurePolicy": {"rules": POD_RULES},
        "template": {"spec": pod(args, machines)},
    }
    # No new pod starts until the old ones have saved and gone.
    restarts = {"maxRestarts": MOST_CRASHES, "restartStrategy": "BlockingRecreate", "rules": JOBSET_RULES}
    return {
        "apiVersion": "jobset.x-k8s.io/v1alpha2",
        "kind": "JobSet",
        "metadata": _without_empty(metadata),
        "spec": {
            "failurePolicy": restarts,
            "replicatedJobs": [{"name": "worker", "replicas": machines.slices, "template": {"spec": job}}],
        },
    }


def pod(args: argparse.Namespace, machines: Machines) -> dict[str, Any]:
    labels, taints = dict(machines.labels), list(machines.limits)
    if args.spot:
        labels[f"{GKE}spot"] = "true"
        taints.append(f"{GKE}spot")
    if args.flex_start:
        labels[f"{GKE}flex-start"] = "true"
        taints.append(f"{GKE}queued")
    mounts: dict[str, dict[str, Any]] = {}
    if args.gpu:  # NCCL needs more shared memory than a container's 64 MB.
        mounts["/dev/shm"] = {"emptyDir": {"medium": "Memory"}}
    for claim, path in (volume.split(":", 1) for volume in args.volume):
        mounts[path] = {"persistentVolumeClaim": {"claimName": claim}}
    container = {
        "name": "amssjax",
        "image": args.image,
        "command": ["amssjax"],
        "args": [_literal(word) for word in args.words],
        "env": environment(args),
        "ports": args.tpu and [{"containerPort": port} for port in TPU_PORTS],
        "resources": _without_empty({"limits": machines.limits, "requests": _pairs(args.request)}),
        "volumeMounts": [{"name": f"volume-{i}", "mountPath": path} for i, path in enumerate(mounts)],
    }
    spec = {
        "restartPolicy": "Never",
        "terminationGracePeriodSeconds": GRACE_SECONDS,
        "shareProcessNamespace": True,  # As process 1, a command without a handler would ignore SIGTERM.
        "serviceAccountName": args.service_account,
        "hostNetwork": args.host_network,
        "dnsPolicy": args.host_network and "ClusterFirstWithHostNet",
        "nodeSelector": labels | _pairs(args.selector),
        "tolerations": [{"key": key, "operator": "Exists"} for key in taints],
        "volumes": [{"name": f"volume-{i}", **source} for i, source in enumerate(mounts.values())],
        "containers": [_without_empty(container)],
    }
    return _without_empty(spec)


def environment(args: argparse.Namespace) -> list[dict[str, Any]]:
    """GKE itself tells the pods of a TPU job where the others are. Those of a GPU job are told here."""
    variables: dict[str, dict[str, Any]] = {}
    if args.gpu:
        index = "metadata.annotations['batch.kubernetes.io/job-completion-index']"
        variables = {
            "AMSSJAX_COORDINATOR": {"value": f"{args.name}-worker-0-0.{args.name}:{COORDINATOR_PORT}"},
            "AMSSJAX_NUM_PROCESSES": {"value": str(args.nodes)},
            "AMSSJAX_PROCESS_ID": {"valueFrom": {"fieldRef": {"fieldPath": index}}},
        }
    variables |= {name: {"value": _literal(value)} for name, value in _pairs(args.env).items()}
    return [{"name": name, **source} for name, source in variables.items()]


def _literal(text: str) -> str:
    """In arguments and variables, Kubernetes expands $(NAME), and reads $$ as $."""
    return text.replace("$", "$$")


def _pairs(words: list[str]) -> dict[str, str]:
    return dict(word.split("=", 1) for word in words)


def _without_empty(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    """Quotes all but plain words. Unlike PyYAML, Kubernetes reads 1e-3 as a number and y as true."""
    style = None if re.fullmatch(r"[A-Za-z][\w./-]+", text) else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("name", "namespace", "image", "tpu", "gpu", "queue", "service-account"):
        parser.add_argument(f"--{name}")
    for name in ("slices", "nodes", "gpus"):
        parser.add_argument(f"--{name}", type=int)
    for name in ("spot", "flex-start", "host-network"):
        parser.add_argument(f"--{name}", action="store_true")
    for name in ("env", "selector", "request", "volume"):
        parser.add_argument(f"--{name}", action="append", default=[])
    end = sys.argv.index("--")
    args = parser.parse_args(sys.argv[1:end], argparse.Namespace(words=sys.argv[end + 1 :]))
    yaml.SafeDumper.add_representer(str, _represent_text)
    try:
        yaml.safe_dump(jobset(args), sys.stdout, sort_keys=False, width=sys.maxsize)
    except UserError as error:
        parser.exit(MISTAKE, f"gke.sh: error: {error}\n")


if __name__ == "__main__":
    main()
