"""What `model.precision` means: the type of a network's arrays, and how exact its products are."""

import contextlib

import jax
from ml_collections import ConfigDict

AMPERE = 8

# By default a TPU multiplies float32 in bfloat16, and a GPU in TF32.
_PRODUCTS = {"float32": "highest", "tf32": "tensorfloat32"}


def nvidia_generation() -> int | None:
    """The major number of the first device's compute capability. AMD's is a name, and gives None."""
    major = getattr(jax.local_devices()[0], "compute_capability", "").partition(".")[0]
    return int(major) if major.isdigit() else None


def compute_dtype(config: ConfigDict, platform: str) -> str:
    """`auto` takes bfloat16 where the hardware has it. NVIDIA's GPUs before Ampere only emulate it."""
    if config.model.precision != "auto":
        return "bfloat16" if config.model.precision == "bfloat16" else "float32"
    generation = nvidia_generation() if platform == "gpu" else None
    return "float32" if platform == "cpu" or (generation and generation < AMPERE) else "bfloat16"


def inference_precision(config: ConfigDict) -> str | None:
    """What replaces `auto` outside training, if anything does.

    bfloat16 leaves HTDemucs 40 dB from float32, and TF32 67. Unlike float16, TF32 cannot overflow.
    """
    return "tf32" if config.model.precision == "auto" and jax.default_backend() == "gpu" else None


def products(config: ConfigDict) -> contextlib.AbstractContextManager[object]:
    """Trace a network inside this."""
    chosen = _PRODUCTS.get(config.model.precision)
    return jax.default_matmul_precision(chosen) if chosen else contextlib.nullcontext()
