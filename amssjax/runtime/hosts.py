"""Joins the processes of a job into one JAX runtime."""

import collections
import os
import re
import threading
from typing import Any

import jax

from amssjax.errors import UserError

_START_SECONDS = 900  # For all processes to start. A JobSet's pods may wait for nodes and images.
_HEARTBEAT_SECONDS = 60  # A host that is silent for this long ends the others.
_EXIT_SECONDS = 15  # After an error, so that the other hosts have time to report it too.
_passed: collections.Counter[str] = collections.Counter()  # Each use of a barrier needs a new key.


def join(
    coordinator: str | None = None,
    num_processes: int | None = None,
    process_id: int | None = None,
    allow_cpu: bool = False,
) -> None:
    """Joins the hosts that the arguments, the `AMSSJAX_*` variables, Slurm or Cloud TPU describe, if any."""
    coordinator = coordinator or os.environ.get("AMSSJAX_COORDINATOR")
    num_processes = _number(num_processes, "AMSSJAX_NUM_PROCESSES")
    process_id = _number(process_id, "AMSSJAX_PROCESS_ID")
    if coordinator or num_processes is not None or process_id is not None:
        if not coordinator or num_processes is None or process_id is None:
            raise UserError("Give --coordinator, --num-processes and --process-id together, or none of them.")
        if not re.fullmatch(r".+:\d+", coordinator):
            raise UserError(f"--coordinator is '{coordinator}'. Give process 0's address as HOST:PORT.")
        if not 0 <= process_id < num_processes:
            raise UserError(f"--process-id is {process_id}, but must be from 0 to {num_processes - 1}.")
        if num_processes > 1:
            _initialise(
                coordinator_address=coordinator,
                coordinator_bind_address=coordinator if _is_loopback(coordinator) else None,
                num_processes=num_processes,
                process_id=process_id,
                cluster_detection_method="deactivate",
            )
    elif int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1:
        _initialise(cluster_detection_method="slurm", local_device_ids=_slurm_devices())
    elif _on_cloud_tpu() and not _is_only_tpu_host():
        _initialise()
    if os.environ.get("AMSSJAX_LAUNCHED") and not (allow_cpu or os.environ.get("AMSSJAX_ALLOW_CPU")):
        _require_accelerator()


def barrier(name: str, timeout_seconds: int = 6 * 3600) -> None:
    """Waits until every process has come here. Unlike a collective, it can wait for hours, and can fail."""
    if jax.process_count() > 1:
        from orbax.checkpoint import multihost

        _passed[name] += 1
        multihost.get_barrier_sync_fn()(key=f"{name}/{_passed[name]}", timeout_ms=1000 * timeout_seconds)


def exchange(name: str, text: str) -> list[str]:
    """Every process's `text`, in their order. It needs no device, and compiles nothing."""
    from jax._src.distributed import global_state

    if not (client := global_state.client):
        return [text]
    _passed[name] += 1
    key = f"{name}/{_passed[name]}"
    client.key_value_set(f"{key}/{global_state.process_id:08}", text)
    client.wait_at_barrier(key, 1000 * _START_SECONDS)
    return [text for _, text in sorted(client.key_value_dir_get(key))]


def abandon(status: int) -> None:
    """Makes sure that a failed process soon ends. At exit JAX waits for the others, which may wait for it."""
    if jax.distributed.is_initialized():
        deadline = threading.Timer(_EXIT_SECONDS, os._exit, [status])
        deadline.daemon = True
        deadline.start()


def _number(given: int | None, variable: str) -> int | None:
    text = os.environ.get(variable)
    if given is not None or not text:
        return given
    if not text.isdecimal():
        raise UserError(f"${variable} is '{text}', but must be a whole number.")
    return int(text)


def _is_loopback(address: str) -> bool:
    return address.startswith(("127.", "localhost:", "[::1]:"))


def _slurm_devices() -> list[int] | None:
    """An empty list takes every visible GPU. With None, JAX takes the one at the task's index on its node."""
    if os.environ.get("JAX_LOCAL_DEVICE_IDS"):
        return None
    alone = os.environ.get("SLURM_STEP_NUM_TASKS") == os.environ.get("SLURM_STEP_NUM_NODES")
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    has_its_own = "SLURM_GPUS_PER_TASK" in os.environ or (visible and "," not in visible)
    return [] if alone or has_its_own else None


def _on_cloud_tpu() -> bool:
    """JAX sets this variable when it finds libtpu and TPU chips. Nothing here asks a metadata server."""
    wanted = "tpu" in (os.environ.get("JAX_PLATFORMS") or "tpu")
    return wanted and os.environ.get("TPU_ML_PLATFORM") == "JAX"


def _is_only_tpu_host() -> bool:
    """Whether the environment says so, as on Kaggle and Colab. A TPU VM lists its hosts in its metadata."""
    get = os.environ.get
    if int(get("MEGASCALE_NUM_SLICES") or 1) > 1 or get("TPU_PROCESS_ADDRESSES_PATH"):
        return False
    if listed := get("TPU_PROCESS_ADDRESSES") or get("TPU_WORKER_HOSTNAMES"):
        return "," not in listed
    return get("TPU_PROCESS_BOUNDS") == "1,1,1" or "TPU_SKIP_MDS_QUERY" in os.environ


def _initialise(**arguments: Any) -> None:
    if not jax.distributed.is_initialized():
        jax.config.update("jax_enable_preemption_service", False)  # It would take SIGTERM from the trainer.
        jax.distributed.initialize(
            initialization_timeout=_START_SECONDS, heartbeat_timeout_seconds=_HEARTBEAT_SECONDS, **arguments
        )


def _require_accelerator() -> None:
    if jax.default_backend() == "cpu":
        raise UserError(
            "This job found no accelerator, and the CPU is too slow. Check the drivers and that the "
            "tpu or cuda extra is installed, or pass --allow-cpu."
        )
