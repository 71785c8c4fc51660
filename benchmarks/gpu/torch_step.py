"""Times a peer's training step, for `table.py`, at the sizes from `our_side.py`. It needs no amssjax."""

import argparse
import contextlib
import importlib
import json
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.gpu import torch_settings
from benchmarks.gpu.timing import time_steps
from benchmarks.gpu.torch_amss_net import AMSSNet

NO_CLIPPING = 1e9
Sizes = dict[str, Any]


class Peer(NamedTuple):
    network: nn.Module
    loss: Callable[[], Tensor]  # Of a batch that is on the device.
    parts: list[nn.Module]  # To compile.
    layout: torch.memory_format = torch.contiguous_format
    dtype: torch.dtype = torch.bfloat16


def amss_net(sizes: Sizes, args: argparse.Namespace) -> Peer:
    stft, batch = sizes["config"]["stft"], sizes["config"]["train"]["batch_size"]
    network = AMSSNet(types.SimpleNamespace(**sizes["network"]), stft["n_fft"] // 2)
    layout = torch.contiguous_format if args.way == "eager" else torch.channels_last
    shape = (batch, 4, stft["frames"], stft["n_fft"] // 2 + 1)
    mixture, target = (_noise(shape, args).contiguous(memory_format=layout) for _ in range(2))
    tokens = torch.randint(1, sizes["network"]["conditions"], (batch, sizes["max_words"]), device=args.device)
    return Peer(
        network, lambda: functional.mse_loss(network(mixture, tokens), target), [network.editor], layout
    )


def htdemucs(sizes: Sizes, args: argparse.Namespace) -> Peer:
    from demucs.htdemucs import HTDemucs

    ours, batch = sizes["network"], sizes["config"]["train"]["batch_size"]
    names = {"channels": "channels", "depth": "depth", "nfft": "n_fft", "samplerate": "sample_rate"}
    names |= {"dconv_depth": "residual_layers", "dconv_comp": "residual_compression"}
    names |= {"bottom_channels": "width", "t_layers": "layers", "t_heads": "heads", "t_dropout": "dropout"}
    network = HTDemucs(sizes["sources"], dconv_mode=3, **{name: ours[field] for name, field in names.items()})
    stems = _noise((batch, len(sizes["sources"]), 2, ours["segment"]), args)
    parts = torch_settings.demucs_parts(network)
    layout = torch.channels_last if args.way == "channels_last" else torch.contiguous_format
    return Peer(network, lambda: functional.l1_loss(network(stems.sum(1)), stems), parts, layout)


def bs_roformer(sizes: Sizes, args: argparse.Namespace) -> Peer:
    # The package's own __init__ would import MSST's other networks, and librosa with them.
    package = sys.modules["models.bs_roformer"] = types.ModuleType("models.bs_roformer")
    package.__path__ = [str(args.msst / "models" / "bs_roformer")]
    sys.path.insert(0, str(args.msst))
    ours, train = sizes["network"], sizes["config"]["train"]
    names = {"dim": "dim", "depth": "depth", "heads": "heads", "dim_head": "head_dim", "stereo": "stereo"}
    names |= {"time_transformer_depth": "time_layers", "freq_transformer_depth": "band_layers"}
    names |= {"attn_dropout": "attention_dropout", "ff_dropout": "feed_forward_dropout"}
    names |= {"mask_estimator_depth": "mask_layers", "mlp_expansion_factor": "mask_expansion"}
    names |= {"stft_n_fft": "n_fft", "stft_win_length": "n_fft", "stft_hop_length": "hop"}
    network = importlib.import_module("models.bs_roformer.bs_roformer").BSRoformer(
        **{name: ours[field] for name, field in names.items()},
        num_stems=ours["conditions"],
        freqs_per_bands=tuple(ours["band_widths"]),
        multi_stft_resolutions_window_sizes=tuple(train["stft_windows"]),
    )
    mixture = _noise((train["batch_size"], 2, ours["segment"]), args)
    target = _noise((train["batch_size"], ours["conditions"], 2, ours["segment"]), args)
    transformers = [transformer for block in network.layers for transformer in block]
    parts = [network.band_split, *transformers, *network.mask_estimators]
    return Peer(network, lambda: network(mixture, target), parts, dtype=torch.float16)


PEERS = {build.__name__: build for build in (amss_net, htdemucs, bs_roformer)}


def _noise(shape: tuple[int, ...], args: argparse.Namespace) -> Tensor:
    return 0.1 * torch.randn(shape, device=args.device)


def stepper(peer: Peer, train: Sizes, device: str) -> Callable[[], Tensor]:
    weights = [weight for weight in peer.network.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(weights, 1e-4, weight_decay=train["weight_decay"], fused=True)
    scaler = torch.amp.GradScaler(device, enabled=peer.dtype == torch.float16)

    def step() -> Tensor:
        optimizer.zero_grad()
        with torch.autocast(device, peer.dtype):
            loss = peer.loss()
        scaler.scale(loss).backward()
        if train["clip_norm"] < NO_CLIPPING:
            scaler.unscale_(optimizer)
            nn.utils.clip_grad_norm_(weights, train["clip_norm"])
        scaler.step(optimizer)
        scaler.update()
        return loss.detach()

    return step


def time_step(sizes: Sizes, args: argparse.Namespace) -> dict[str, Any]:
    torch_settings.allow_fast_kernels()
    peer = PEERS[sizes["config"]["model"]["name"]](sizes, args)
    parameters = sum(weight.numel() for weight in peer.network.parameters() if weight.requires_grad)
    if parameters != sizes["parameters"]:
        sys.exit(f"The peer has {parameters:,} parameters, and ours has {sizes['parameters']:,}.")
    peer.network.to(args.device, memory_format=peer.layout)  # type: ignore[call-overload]
    step = stepper(peer, sizes["config"]["train"], args.device)

    def take(steps: int) -> None:
        if not torch.stack([step() for _ in range(steps)]).isfinite().all().item():
            sys.exit("The peer's loss is not finite.")

    if args.way == "compiled":
        torch_settings.compile_each(peer.parts, args.device)
        take(2)
        torch.cuda.empty_cache()
    report = time_steps(take, args.repeats)
    return report | {"parameters": parameters, "versions": torch_settings.versions(args.device)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=Path)
    parser.add_argument("way", choices=("eager", "channels_last", "compiled"))
    parser.add_argument("--msst", type=Path)
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with contextlib.redirect_stdout(sys.stderr):  # MSST prints which attention it takes.
        report = time_step(json.loads(args.sizes.read_text()), args)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
