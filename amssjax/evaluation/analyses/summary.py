"""Parameters and floating-point operations, block by block, for any network."""

import collections
import copy
import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from matplotlib.ticker import EngFormatter

from amssjax.evaluation.analyses import drawing
from amssjax.evaluation.analyses.subject import Finding, Subject
from amssjax.evaluation.reports.tables import aligned
from amssjax.models.interfaces import Denoiser, Detector
from amssjax.models.spectral import Spectral
from amssjax.training.estimates.flops import count_flops, scopes_of
from amssjax.weights.model_file import Model

_BETWEEN = "(between blocks)"


def count_blocks(model: Model) -> list[dict[str, Any]]:
    """The network's top-level modules in the order that they run, with their FLOPs for one chunk.

    FLOPs are twice the multiply-adds of the convolutions and matrix products, as the plain kernels do them.
    """
    config = copy.deepcopy(model.config)
    config.model.kernels, config.model.remat = "plain", False
    plain = dataclasses.replace(model, config=config)
    audio = jax.ShapeDtypeStruct((1, model.chunk_samples, 2), jnp.float32)
    condition = jax.ShapeDtypeStruct((1, model.max_words), jnp.int32)
    if isinstance(interface := plain.interface_for(None), Spectral):
        program = jax.make_jaxpr(interface.network.apply)(
            model.variables, jax.eval_shape(interface.spectrogram, audio), condition
        )
    elif isinstance(interface, Detector):
        program = jax.make_jaxpr(interface.detect)(model.variables, audio)
    elif isinstance(interface, Denoiser):  # One pass, as in training. A sampler takes hundreds.
        stems = jax.ShapeDtypeStruct((1, len(model.trained_sources), model.chunk_samples), jnp.float32)
        program = jax.make_jaxpr(interface.denoise)(model.variables, stems, jnp.ones(1))
    else:
        program = jax.make_jaxpr(interface.separate)(model.variables, audio)

    params = model.variables["params"]
    flops: collections.Counter[str] = collections.Counter()
    for equation in program.eqns:
        scopes = scopes_of(equation.source_info.name_stack)
        flops[next((scope for scope in scopes if scope in params), _BETWEEN)] += count_flops(equation)
    blocks = [
        {
            "block": name,
            "parameters": sum(leaf.size for leaf in jax.tree.leaves(params.get(name))),
            "flops": flops[name],
        }
        for name in dict.fromkeys([*flops, *params])
    ]
    return [block for block in blocks if block["parameters"] or block["flops"]]


def summary(subject: Subject) -> Finding:
    blocks = count_blocks(subject.model)
    parameters, flops = (sum(block[field] for block in blocks) for field in ("parameters", "flops"))
    seconds = subject.model.chunk_samples / subject.sample_rate
    short = EngFormatter(places=1)

    figure = drawing.new_figure(
        "Parameters and work in each block",
        f"{subject.name} ({subject.model.config.model.name}): {parameters:,} parameters,"
        f" {short(flops)}FLOP for {seconds:.2f} s of audio",
        10,
        max(3, 1.6 + 0.28 * len(blocks)),
    )
    labels = {"parameters": "Parameters (count)", "flops": f"Operations for {seconds:.2f} s of audio (FLOP)"}
    for axes, (field, label) in zip(figure.subplots(1, 2, sharey=True), labels.items(), strict=True):
        bars = axes.barh([block["block"] for block in blocks], [block[field] for block in blocks])
        axes.bar_label(bars, fmt=lambda value: short(value) if value >= 1000 else f"{value:.0f}", padding=3)
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.set(xlabel=label, ylim=(len(blocks) - 0.4, -0.6))
        axes.margins(x=0.18)
    figure.supylabel("Block, in running order", fontsize=10)

    lines = [*blocks, {"block": "total", "parameters": parameters, "flops": flops}]
    table = [[line["block"], f"{line['parameters']:,}", f"{line['flops']:,}"] for line in lines]
    text = "\n".join(aligned([["block", "parameters", f"FLOPs for {seconds:.2f} s"], *table]))
    return Finding(
        figure, text, {"parameters": parameters, "flops": flops, "seconds": seconds, "blocks": blocks}
    )
