"""Runs the checks on every host, and joins what they found."""

import importlib.metadata
import json
import platform
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from amssjax import __version__
from amssjax.errors import UserError, did_you_mean
from amssjax.runtime import hosts
from amssjax.runtime.code_version import code_version
from amssjax.workflows.doctor.kernels import KERNELS, Verdict, agreement

_PACKAGES = ("jax", "jaxlib", "flax", "optax", "orbax-checkpoint", "numpy")


def _versions() -> Verdict:
    found = {"amssjax": __version__, "python": platform.python_version()}
    found |= {name: importlib.metadata.version(name) for name in _PACKAGES}
    text = ", ".join(f"{name} {version}" for name, version in found.items())
    every = hosts.exchange("versions", f"{text}, code {code_version()[:8]}")
    if others := [f"host {host} has {its}" for host, its in enumerate(every) if its != every[0]]:
        return False, f"Host 0 has {every[0]}, but {others[0]}. Install the same on each."
    return True, text


def _devices() -> Verdict:
    """Each of this host's devices multiplies two matrices."""
    matrix, kinds = np.random.default_rng(0).normal(size=(512, 512)), {d.device_kind for d in jax.devices()}
    square = jax.jit(lambda x: jax.numpy.matmul(x, x, precision="highest"))
    found = [square(jax.device_put(matrix.astype(np.float32), device)) for device in jax.local_devices()]
    holds, text = agreement({"product": (found, [matrix @ matrix] * len(found))}, 90)
    count = f"{jax.device_count()} x {' and '.join(sorted(kinds))} on {jax.process_count()} host(s)"
    return holds and len(kinds) == 1, f"{count}: {text}"


def _collectives() -> Verdict:
    """Those of a training step, over all the devices. Whole numbers make their results exact."""
    count, split = jax.device_count(), PartitionSpec("all")
    rows = np.random.default_rng(0).integers(100, size=(count, count, 1024)).astype(np.float32)

    def exchange(own: jax.Array) -> dict[str, jax.Array]:
        return {
            "sum": lax.psum(own, "all"),
            "gather": lax.all_gather(own[0, 0], "all")[None],
            "scatter": lax.psum_scatter(own, "all", scatter_dimension=1),
        }

    mesh = Mesh(np.array(jax.devices()), ("all",))
    placed = jax.make_array_from_callback(rows.shape, NamedSharding(mesh, split), rows.__getitem__)
    program = (
        jax.jit(jax.shard_map(exchange, mesh=mesh, in_specs=split, out_specs=split)).lower(placed).compile()
    )
    hosts.barrier("compiled")
    expected = {"sum": np.array([rows.sum(0)] * count), "gather": np.array([rows[:, 0]] * count)}
    expected["scatter"] = rows.sum(0)
    wrong = [
        name
        for name, array in program(placed).items()
        if not all(np.array_equal(one.data, expected[name][one.index]) for one in array.addressable_shards)
    ]
    return (
        not wrong,
        f"{', '.join(wrong or expected)} over {count} device(s): {'wrong' if wrong else 'exact'}",
    )


CHECKS: dict[str, Callable[[], Verdict]] = {
    "versions": _versions,
    "devices": _devices,
    "collectives": _collectives,
    **KERNELS,
}


def examine(
    only: Sequence[str] = (), on_row: Callable[[dict[str, Any]], None] = lambda _: None
) -> dict[str, Any]:
    """Every process calls this. A check holds if it does so on all of them."""
    for name in only:
        if name not in CHECKS:
            raise UserError(f"There is no check '{name}'. {did_you_mean(name, CHECKS)}")
    rows = []
    for name in only or CHECKS:
        try:
            verdict = CHECKS[name]()
        except Exception as error:  # A kernel that does not compile here is a finding too.
            verdict = False, f"{type(error).__name__}: {' '.join(str(error).split()):.300}"
        verdicts = [json.loads(text) for text in hosts.exchange(name, json.dumps(verdict))]
        host = min(range(len(verdicts)), key=lambda host: verdicts[host][0])
        holds, text = verdicts[host]
        rows.append({"name": name, "ok": holds, "detail": f"On host {host}: {text}" if host else text})
        on_row(rows[-1])
    return {"ok": all(row["ok"] for row in rows), "platform": jax.default_backend(), "checks": rows}
