"""A process's settings for GPUs. XLA reads them once, when JAX first uses a device.

What the user has set in the environment stays as it is. Without JAX's package for GPUs, nothing is set.
"""

import importlib.util
import os
import re
import sys
from pathlib import Path

from amssjax.errors import UserError

_MEMORY_VARIABLES = (
    "XLA_CLIENT_MEM_FRACTION",
    "XLA_PYTHON_CLIENT_MEM_FRACTION",  # The older name. JAX refuses to have both.
    "XLA_PYTHON_CLIENT_PREALLOCATE",
    "XLA_PYTHON_CLIENT_ALLOCATOR",
)
_MEMORY_FRACTION = "0.9"  # NCCL, cuDNN and the kernels' code need the rest.

_FLAGS = {
    "xla_gpu_enable_triton_gemm": "false",  # Products go to cuBLAS: autotuning Triton's takes minutes.
    "xla_disable_hlo_passes": "triton-softmax-rewriter",  # Finding tiles for norms takes half a minute.
    "xla_gpu_experimental_enable_fusion_autotuner": "false",  # It compiles each fusion twice.
    "xla_gpu_autotune_level": "2",  # Times the libraries' kernels, without comparing their results.
}
_OVERLAP_COLLECTIVES = {"xla_gpu_enable_latency_hiding_scheduler": "true"}
# It also makes XLA take each operation's first kernel, where autotuning would take the fastest of the day.
_DETERMINISTIC = "xla_gpu_exclude_nondeterministic_ops"
# The same random bits from a kernel of JAX's. Written out, they are a third of HTDemucs's operations.
_RANDOM_KERNEL = "jax_threefry_gpu_kernel_lowering"


def set_up_inference() -> None:
    """Takes memory only as it is needed, so that other programs can share the GPU."""
    if _can_set_up():
        _set_memory(preallocate="false")
        _add_flags(_FLAGS)


def set_up_training(deterministic: bool = False) -> None:
    """Takes memory in one piece, which does not fragment. Raises `UserError` if determinism cannot be had."""
    import jax

    if _can_set_up():
        _set_memory(preallocate="true")
        _add_flags(_FLAGS | _OVERLAP_COLLECTIVES | ({_DETERMINISTIC: "true"} if deterministic else {}))
        if _RANDOM_KERNEL.upper() not in os.environ:
            jax.config.update(_RANDOM_KERNEL, True)
    if not deterministic or not _has_gpu_package():
        return
    # XLA prefers a cached autotuning result to its first kernel, even one that is not deterministic.
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    value = _given_flags().get(_DETERMINISTIC)
    if value not in ("", "true", "1") and jax.default_backend() == "gpu":
        raise UserError(
            f"train.deterministic=true needs --{_DETERMINISTIC}, which XLA_FLAGS turns off. Remove it there."
            if value
            else "train.deterministic=true comes too late, as this process has already used the GPU. "
            f"Train in a new process, or start this one with XLA_FLAGS=--{_DETERMINISTIC}."
        )


def _has_gpu_package() -> bool:
    return importlib.util.find_spec("jax_plugins") is not None


def _can_set_up() -> bool:
    bridge = sys.modules.get("jax._src.xla_bridge")  # Commands that need no JAX should not import it.
    return _has_gpu_package() and not (bridge and bridge.backends_are_initialized())


def _set_memory(preallocate: str) -> None:
    if not any(os.environ.get(name) for name in _MEMORY_VARIABLES):
        os.environ.update(XLA_CLIENT_MEM_FRACTION=_MEMORY_FRACTION, XLA_PYTHON_CLIENT_PREALLOCATE=preallocate)


def _add_flags(flags: dict[str, str]) -> None:
    given = _given_flags()
    added = [f"--{name}={value}" for name, value in flags.items() if name not in given]
    os.environ["XLA_FLAGS"] = " ".join([_flag_text().strip(), *added]).strip()


def _given_flags() -> dict[str, str]:
    """A flag without a value has an empty one."""
    return {name: value.lower() for name, value in re.findall(r"--(\w+)=?(\S*)", _flag_text())}


def _flag_text() -> str:
    """XLA_FLAGS holds the flags, or the name of a file of them."""
    text = os.environ.get("XLA_FLAGS", "").strip()
    return Path(text).read_text() if text and not text.startswith("-") else text
