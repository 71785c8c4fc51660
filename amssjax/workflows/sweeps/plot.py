"""Draws a sweep: the ranked scores beside the training curves."""

import contextlib
import json
from collections.abc import Sequence

from etils import epath

from amssjax.files import PathLike, atomic_output
from amssjax.workflows.sweeps.results import Group, Ledger

_MOST_GROUPS = 40
_MOST_CURVES = 10  # The number of colours; the groups after these are grey.


def plot_sweep(ranking: Sequence[Group], ledger: Ledger, path: PathLike) -> None:
    from matplotlib.figure import Figure

    groups = ranking[:_MOST_GROUPS]
    width = 9 + 0.08 * max(len(group.label) for group in groups)
    figure = Figure(figsize=(width, max(3.5, 1.2 + 0.3 * len(groups))), layout="constrained")
    scores, curves = figure.subplots(1, 2)
    for row, group in enumerate(groups):
        colour = f"C{row}" if row < _MOST_CURVES else "grey"
        if group.scores:
            scores.plot(group.scores, [row] * len(group.scores), "o", color=colour, alpha=0.7)
            scores.plot(group.mean, row, "|", color="black", markersize=14)
        else:
            states = ", ".join(sorted({outcome.state for _, outcome in group.trials}))
            scores.text(0.02, row, states, va="center", color=colour, transform=scores.get_yaxis_transform())
        for trial, _ in group.trials if row < _MOST_CURVES else ():
            losses = _losses(ledger.folder(trial) / "metrics.jsonl")
            curves.plot(list(losses), list(losses.values()), color=colour, linewidth=1, alpha=0.8)
    scores.set_yticks(range(len(groups)), [group.label for group in groups], parse_math=False)
    scores.set(ylim=(len(groups) - 0.5, -0.5), xlabel="best validation loss (dot: a seed; bar: the mean)")
    scores.locator_params(axis="x", nbins=5)
    scores.grid(axis="x", alpha=0.3)
    curves.locator_params(axis="x", integer=True, nbins=6)
    curves.set(xlabel="step", ylabel="training loss")
    if curves.dataLim.y0 > 0 and curves.dataLim.y1 > 10 * curves.dataLim.y0:  # Losses in dB may be negative.
        curves.set_yscale("log")
    if len(groups) < len(ranking):
        scores.set_title(f"The best {len(groups)} of {len(ranking)} settings")
    if sum(group.rank == 1 for group in ranking) > 1:
        figure.suptitle("These settings are validated in different ways, so not all scores can be compared")
    with atomic_output(path) as scratch:
        figure.savefig(scratch, dpi=120)


def _losses(path: epath.Path) -> dict[int, float]:
    """Training loss by step. A trial that is still running may have written half of its last line."""
    losses = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            row = json.loads(line)
            losses[int(row["step"])] = float(row["loss"])
    return losses
