"""Stands in for `gcloud compute tpus` and `ssh`. A worker is a local process with a home of its own.

Its flags, fields and refusals follow the source of gcloud 588. Its state is the folder $STAND_IN, where a
test can also leave these files:

    refuse-VERB  that verb fails once, with the file's text
    repeat       each command runs twice, as when gcloud reconnects
    fail-queue   the next queued resource fails, with the file's code
    other-keys   ssh-agent holds keys, but not gcloud's
    no-alpha     the alpha commands are not installed
"""

import argparse
import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

STATE = Path(os.environ["STAND_IN"])
NODE, QUEUE = STATE / "tpu-vm.json", STATE / "queued-resources.json"
NODE_IDS, MULTISLICE = "tpu.nodeSpec[].nodeId", "tpu.nodeSpec[0].multisliceParams"
QUEUED_TYPE = "tpu.nodeSpec[0].node.acceleratorType"
WORKERS = 2
CREATION = ["--accelerator-type=", "--spot", "--network=", "--service-account=", "--reserved"]
SEVERAL = ["--node-count=", "--node-prefix="]
ALPHA_FLAGS = {
    ("tpu-vm", "ssh"): ["--tunnel-through-iap"],
    ("tpu-vm", "scp"): ["--tunnel-through-iap"],
    ("queued-resources", "create"): ["--provisioning-model=", "--max-run-duration="],
}
FLAGS = {
    ("tpu-vm", "create"): ["--version=", *CREATION],
    ("tpu-vm", "describe"): ["--format="],
    ("tpu-vm", "delete"): [],
    ("tpu-vm", "ssh"): ["--worker=", "--command=", "--internal-ip"],
    ("tpu-vm", "scp"): ["--worker=", "--internal-ip"],
    ("queued-resources", "create"): ["--runtime-version=", "--node-id=", *SEVERAL, *CREATION],
    ("queued-resources", "describe"): ["--format="],
    ("queued-resources", "delete"): ["--force"],
}


def node_record(name):
    """That of the slice "pod", or of one of several: "pod-0", "pod-1", ..."""
    return STATE / f"tpu-vm{name.removeprefix('pod')}.json"


def connect(home, name, command, **variables):
    home.mkdir(parents=True, exist_ok=True)
    environment = json.loads((STATE / "worker-environment.json").read_text())
    environment.update(HOME=str(home), HOSTNAME=name, **variables)
    return subprocess.Popen(["sh", "-c", command], cwd=home, env=environment, start_new_session=True)


def hang_up(connection):
    """Whatever has not left the connection's process group dies with it."""
    status = connection.wait()
    with contextlib.suppress(ProcessLookupError):
        os.killpg(connection.pid, signal.SIGKILL)
    return status


def ssh(arguments):
    parser = argparse.ArgumentParser("ssh")
    for name in ("-o", "-p", "host", "command"):
        parser.add_argument(name)
    args = parser.parse_args(arguments)
    return hang_up(connect(STATE / "homes" / "shared", args.host, args.command))


def describe(record, field):
    if record == QUEUE and QUEUE.exists():  # A request moves on by one state each time that it is looked at.
        queue = json.loads(QUEUE.read_text())
        later = {"WAITING_FOR_RESOURCES": "PROVISIONING", "PROVISIONING": "ACTIVE"}.get(queue["state.state"])
        if later and (failure := STATE / "fail-queue").exists():
            later, error = "FAILED", "state.failedData.error"
            queue |= {f"{error}.code": failure.read_text(), f"{error}.message": "The reason."}
            failure.unlink()
        if later == "ACTIVE":
            if count := queue.pop(f"{MULTISLICE}.nodeCount", None):
                prefix = queue.pop(f"{MULTISLICE}.nodeIdPrefix")
                queue[NODE_IDS] = ";".join(f"{prefix}-{index}" for index in range(int(count)))
            for name in queue[NODE_IDS].split(";"):
                node = {"state": "READY", "acceleratorType": queue[QUEUED_TYPE]}
                node_record(name).write_text(json.dumps(node))
        if later:
            QUEUE.write_text(json.dumps(queue | {"state.state": later}))
    if not record.exists():
        sys.exit("ERROR: NOT_FOUND: The resource was not found.")
    values, fields = json.loads(record.read_text()), field.removeprefix("value(").removesuffix(")")
    print(*(values.get(name, "") for name in fields.split(",")), sep="\t")


def create(record, args):
    if NODE.exists() or record.exists():
        sys.exit("ERROR: ALREADY_EXISTS")
    fields = {"state": "READY", "acceleratorType": args.accelerator_type}
    if record == QUEUE:
        fields = {"state.state": "WAITING_FOR_RESOURCES", QUEUED_TYPE: args.accelerator_type}
        if bool(args.node_id) == bool(args.node_count) or args.node_count == "1":
            sys.exit("ERROR: Give --node-id, or a --node-count greater than 1.")
        several = {f"{MULTISLICE}.nodeCount": args.node_count, f"{MULTISLICE}.nodeIdPrefix": args.node_prefix}
        fields |= several if args.node_count else {NODE_IDS: args.node_id}
    record.write_text(json.dumps(fields))


def delete(record, args):
    nodes = list(STATE.glob("tpu-vm*.json"))
    if QUEUE.exists() and nodes and (record != QUEUE or not args.force):
        sys.exit("ERROR: FAILED_PRECONDITION: The node belongs to a queued resource.")
    for path in {record, *nodes}:
        path.unlink()
    shutil.rmtree(STATE / "homes", ignore_errors=True)


def reach(verb, args):
    name = args.words[-1].partition(":")[0]
    if not (node := node_record(name)).exists() or json.loads(node.read_text())["state"] != "READY":
        sys.exit("ERROR: This TPU is not ready.")
    workers = range(WORKERS) if args.worker == "all" else [int(args.worker)]
    first = WORKERS * int(name.partition("-")[2] or 0)
    homes = {first + index: STATE / "homes" / str(first + index) for index in workers}
    print("Using ssh batch size of 2.", file=sys.stderr)
    if verb == "scp":
        if len(workers) > 1 and "SSH_AUTH_SOCK" in os.environ and (STATE / "other-keys").exists():
            sys.exit('ERROR: SSH Key is not present in the SSH agent. Please run "ssh-add" to add it.')
        for home in homes.values():
            home.mkdir(parents=True, exist_ok=True)
            shutil.copy(args.words[0], home / args.words[1].partition(":")[2])
        return 0
    # On a real slice, JAX learns these from the metadata server.
    cluster = {
        "AMSSJAX_COORDINATOR": os.environ["STAND_IN_COORDINATOR"],
        "AMSSJAX_NUM_PROCESSES": str(WORKERS * len(list(STATE.glob("tpu-vm*.json")))),
    }
    for _ in range(1 + (STATE / "repeat").exists()):
        connections = [
            connect(home, f"w-{index}", args.command, AMSSJAX_PROCESS_ID=str(index), **cluster)
            for index, home in homes.items()
        ]
        status = max([hang_up(connection) for connection in connections])
    return status


def gcloud(arguments):
    if alpha := arguments[0] == "alpha":
        if (STATE / "no-alpha").exists():
            sys.exit("ERROR: You do not currently have this command group installed.")
        arguments = arguments[1:]
    assert arguments[:2] == ["compute", "tpus"]
    kind, verb = arguments[2:4]
    parser = argparse.ArgumentParser("gcloud", allow_abbrev=False)
    parser.add_argument("words", nargs=2 if verb == "scp" else 1)
    parser.add_argument("--zone", required=True)
    more = ALPHA_FLAGS.get((kind, verb), []) if alpha else []
    for flag in ["--project=", "--quiet", *FLAGS[kind, verb], *more]:
        parser.add_argument(flag.rstrip("="), action="store" if flag.endswith("=") else "store_true")
    args = parser.parse_args(arguments[4:])
    if (refusal := STATE / f"refuse-{verb}").exists():
        reason = refusal.read_text()
        refusal.unlink()
        sys.exit(reason)
    record = node_record(args.words[0]) if kind == "tpu-vm" else QUEUE
    if verb == "describe":
        return describe(record, args.format)
    return reach(verb, args) if kind == "tpu-vm" and verb in ("ssh", "scp") else globals()[verb](record, args)


if __name__ == "__main__":
    with (STATE / "commands.jsonl").open("a") as log:
        log.write(json.dumps(sys.argv[1:]) + "\n")
    sys.exit({"gcloud": gcloud, "ssh": ssh}[sys.argv[1]](sys.argv[2:]))
