"""The mesh of several slices, and the mean of the gradients over it."""

import dataclasses
import functools
import itertools
import os
import socket
import subprocess
import sys
import types

import jax
import numpy as np
import pytest
from jax.experimental import mesh_utils
from jax.sharding import PartitionSpec

from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.training import fsdp, step
from amssjax.training.sharding import AXES, make_mesh
from tests.training.conftest import COMMAND


@dataclasses.dataclass(frozen=True)
class Device:
    id: int
    process_index: int
    slice_index: int
    platform: str = "gpu"
    coords: tuple = ()
    core_on_chip: int = 0
    device_kind: str = "TPU v5 lite"


def tpu_slices(count):
    """Of 4 x 4 chips, on four hosts each."""
    places = itertools.product(range(count), range(4), range(4))
    return [
        Device(n, 4 * part + y // 2 * 2 + x // 2, part, "tpu", (x, y, 0))
        for n, (part, y, x) in enumerate(places)
    ]


def mesh_of(devices, shards):
    return make_mesh(
        load_config("tiny", {"train.fsdp": shards, "train.batch_size": 96}).train, devices
    ).devices


@pytest.mark.parametrize(("slices", "shards"), [(1, 4), (2, 1), (2, 16), (3, 4)])
def test_tpu_slices_get_the_hybrid_mesh_of_jax(slices, shards):
    devices = tpu_slices(slices)
    mesh = mesh_of(devices[::-1], shards)
    inside = (16 // shards, *mesh.shape[1:])
    hybrid = mesh_utils.create_hybrid_device_mesh(
        inside, (slices, 1, 1), devices, allow_split_physical_axes=True
    )
    np.testing.assert_array_equal(mesh, hybrid)


def test_parameters_are_not_split_between_tpu_slices():
    with pytest.raises(
        UserError, match=r"fsdp=32 .* 16 device.* each of 2 slices. Use one of 1, 2, 4, 8, 16\."
    ):
        mesh_of(tpu_slices(2), 32)


def test_parameters_stay_inside_a_gpu_host_where_they_fit():
    """With a process for each GPU, dealt to two hosts in turn."""
    devices = [Device(n, process_index=n, slice_index=n % 2) for n in range(8)]
    assert [{device.slice_index for device in group.flat} for group in mesh_of(devices, 4)] == [{0}, {1}]
    assert mesh_of(devices, 8).shape[0] == 1


@pytest.mark.parametrize(("platform", "collectives"), [("gpu", 4), ("tpu", 2)])
def test_gpus_send_each_gradient_alone_and_all_get_the_same_mean(platform, collectives):
    """Three mapped axes stand in for 2 x 2 x 1 devices."""
    mesh = types.SimpleNamespace(size=4, devices=np.array([Device(0, 0, 0, platform)]))
    gradients = list(np.random.default_rng(0).standard_normal((4, 2, 2, 1, 3), np.float32))
    mean = functools.partial(
        step._mean_over_devices, splits=2 * [PartitionSpec(), PartitionSpec(fsdp.AXES)], mesh=mesh
    )
    program = jax.make_jaxpr(mean, axis_env=list(zip(AXES, (2, 2, 1), strict=True)))(gradients)
    assert str(program).count("psum") == collectives
    for axis in AXES[::-1]:
        mean = jax.vmap(mean, axis_name=axis)
    for found, given, axes in zip(mean(gradients), gradients, 2 * [(0, 1, 2), 0], strict=True):
        np.testing.assert_allclose(found, 0 * given + given.sum(axes, keepdims=True) / 4, atol=1e-6)


SLICE = """
import sys
from amssjax.cli.main import main
from amssjax.training import sharding

sharding._slice_of = lambda device: 1 - device.process_index
sys.exit(main())
"""


@pytest.mark.slow
def test_a_run_on_two_slices_has_the_losses_of_one_device(undisturbed, copy):
    """Each slice is a process with two devices, and the slices are not numbered as the processes are."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", SLICE, *COMMAND, f"--workdir={copy.path}", "--from-step=50"]
    command += ["--config.train.fsdp=2", f"--coordinator=127.0.0.1:{port}", "--num-processes=2"]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    copy.processes = [subprocess.Popen([*command, f"--process-id={n}"], env=environment) for n in range(2)]
    copy.finish()
    assert copy.column("step") == list(range(1, 61))
    for name in ("loss", "validation_loss"):
        assert copy.column(name) == pytest.approx(undisturbed.column(name), rel=1e-4)
