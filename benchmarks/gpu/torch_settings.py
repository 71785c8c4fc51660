"""PyTorch's settings for speed, which both of the table's peers use."""

import torch
from torch import nn


def allow_fast_kernels() -> None:
    torch.backends.cudnn.benchmark = True
    torch.backends.cudnn.allow_tf32 = torch.backends.cuda.matmul.allow_tf32 = True


def compile_each(modules: list[nn.Module], device: str) -> None:
    """Inductor has no kernels for complex numbers, so a network that holds its STFT is compiled in parts.

    A rehearsal on the CPU traces the modules, but generates no code.
    """
    torch._dynamo.config.cache_size_limit = 64  # Layers of one class have many shapes.
    for module in modules:
        module.compile(dynamic=False, backend="inductor" if device == "cuda" else "eager")


def demucs_parts(network: nn.Module) -> list[nn.Module]:
    """All of an HTDemucs between its STFT and the inverse."""
    branches = ("encoder", "tencoder", "decoder", "tdecoder")
    layers = [layer for name in branches for layer in network.get_submodule(name).children()]
    return [*layers, network.get_submodule("crosstransformer")]


def versions(device: str) -> dict[str, str]:
    cudnn = {"PyTorch's cuDNN": str(torch.backends.cudnn.version())} if device == "cuda" else {}
    return {"PyTorch": torch.__version__, **cudnn}
