"""What `model.precision` means: the type of a network's arrays, and how exact its products are."""

import contextlib

import jax
from ml_collections import ConfigDict

# By default a TPU multiplies float32 in bfloat16, and a GPU in TF32.
_PRODUCTS = {"float32": "highest", "tf32": "tensorfloat32"}


def compute_dtype(config: ConfigDict, platform: str) -> str:
    """`auto` takes bfloat16 where the hardware has it. NVIDIA's GPUs before Ampere only emulate it."""
    if config.model.precision != "auto":
        return "bfloat16" if config.model.precision == "bfloat16" else "float32"
    capability = getattr(jax.local_devices()[0], "compute_capability", "") if platform == "gpu" else ""
    major = capability.partition(".")[0]  # AMD's is a name.
    return "float32" if platform == "cpu" or (major.isdigit() and int(major) < 8) else "bfloat16"


def inference_precision(config: ConfigDict) -> str | None:
    """What replaces `auto` outside training, if anything does.

    bfloat16 leaves HTDemucs 40 dB from float32, and TF32 67. Unlike float16, TF32 cannot overflow.
    """
    return "tf32" if config.model.precision == "auto" and jax.default_backend() == "gpu" else None


def products(config: ConfigDict) -> contextlib.AbstractContextManager[object]:
    """Trace a network inside this."""
    chosen = _PRODUCTS.get(config.model.precision)
    return jax.default_matmul_precision(chosen) if chosen else contextlib.nullcontext()
