"""When a process joins others, and as which. JAX's own detection reads the environment of each cluster."""

import contextlib
import os

import jax
import pytest
from jax._src import distributed
from jax._src.clusters import cloud_tpu_cluster, cluster

from amssjax.runtime import hosts


@pytest.fixture
def join(monkeypatch):
    """Returns (coordinator, processes, this process, its GPUs), or None if the process stays alone."""

    def connect(address, *_, **__):
        raise ConnectionError(address)

    def run(variables, metadata=None):
        state, settings = distributed.State(), {}
        answers = {"tpu-env": ""} | (metadata or {})
        environment = {"PATH": os.environ["PATH"], **variables}
        with monkeypatch.context() as patch, contextlib.suppress(ConnectionError):
            patch.setattr(os, "environ", environment)
            patch.setattr(distributed, "global_state", state)
            patch.setattr(distributed.xla_bridge, "backends_are_initialized", lambda: False)
            patch.setattr(distributed._jax, "get_distributed_runtime_service", lambda *_, **__: None)
            patch.setattr(distributed._jax, "get_distributed_runtime_client", connect)
            patch.setattr(distributed.config, "update", settings.__setitem__)
            patch.setattr(jax.config, "update", settings.__setitem__)
            patch.setattr(cloud_tpu_cluster.socket, "gethostbyname", str)
            patch.setattr(cloud_tpu_cluster, "get_metadata", lambda k: (answers.get(k), 200 * (k in answers)))
            for module in (cluster, cloud_tpu_cluster):
                patch.setattr(module, "running_in_cloud_tpu_vm", "TPU_ML_PLATFORM" in variables)
            hosts.join()
            return None
        host = state.coordinator_address.partition(":")[0]
        return host, state.num_processes, state.process_id, settings.get("jax_cuda_visible_devices", "all")

    return run


TPU = {"TPU_ML_PLATFORM": "JAX", "TPU_WORKER_ID": "0"}


@pytest.mark.parametrize(
    "variables",
    [
        {"TPU_PROCESS_ADDRESSES": "local"},
        {"TPU_WORKER_HOSTNAMES": "localhost"},
        {"TPU_WORKER_HOSTNAMES": "job-0-0.job", "MEGASCALE_NUM_SLICES": "1"},
        {"TPU_SKIP_MDS_QUERY": "1"},
        {"TPU_PROCESS_BOUNDS": "1,1,1"},
    ],
)
def test_the_only_tpu_host_joins_nothing(join, variables):
    assert join(TPU | variables) is None


def test_the_hosts_of_a_slice_join(join):
    assert join(TPU | {"TPU_WORKER_HOSTNAMES": "a,b", "TPU_WORKER_ID": "1"}) == ("a", 2, 1, "all")
    assert join(TPU | {"TPU_PROCESS_ADDRESSES": "a:8471,b:8471"}) == ("a", 2, 0, "all")


def test_slices_of_one_host_join(join):
    slices = {"MEGASCALE_COORDINATOR_ADDRESS": "a", "MEGASCALE_NUM_SLICES": "3", "MEGASCALE_SLICE_ID": "2"}
    assert join(TPU | slices | {"TPU_WORKER_HOSTNAMES": "c"}) == ("a", 3, 2, "all")
    metadata = {
        "agent-worker-number": "0",
        "worker-network-endpoints": "c",
        "tpu-env": "\n".join(f"{name}: '{value}'" for name, value in slices.items()),
    }
    assert join({"TPU_ML_PLATFORM": "JAX"}, metadata) == ("a", 3, 2, "all")


@pytest.mark.parametrize(
    ("tasks", "variables", "gpus"),
    [
        (2, {"CUDA_VISIBLE_DEVICES": "0,1,2,3"}, "all"),
        (2, {}, "all"),
        (2, {"JAX_LOCAL_DEVICE_IDS": "2,3"}, "2,3"),
        (8, {"CUDA_VISIBLE_DEVICES": "0,1,2,3", "SLURM_LOCALID": "1"}, "1"),
        (8, {"CUDA_VISIBLE_DEVICES": "1", "SLURM_LOCALID": "1"}, "all"),
        (4, {"CUDA_VISIBLE_DEVICES": "2,3", "SLURM_LOCALID": "1", "SLURM_GPUS_PER_TASK": "2"}, "all"),
    ],
)
def test_a_slurm_task_takes_its_own_gpus(join, tasks, variables, gpus):
    step = {"JOB_ID": 7, "STEP_NODELIST": "n[1-2]", "STEP_NUM_NODES": 2, "PROCID": 1, "LOCALID": 0}
    step |= {"NTASKS": tasks, "STEP_NUM_TASKS": tasks}
    slurm = {f"SLURM_{name}": str(value) for name, value in step.items()}
    assert join(slurm | variables) == ("n1", tasks, 1, gpus)


def test_a_launcher_may_give_each_process_one_gpu(join):
    job = {"AMSSJAX_COORDINATOR": "job-0-0.job:8476", "AMSSJAX_NUM_PROCESSES": "4", "AMSSJAX_PROCESS_ID": "3"}
    assert join(job) == ("job-0-0.job", 4, 3, "all")
    assert join(job | {"JAX_LOCAL_DEVICE_IDS": "1"}) == ("job-0-0.job", 4, 3, "1")
