"""Which words of a description each generated gate attends to."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from flax import traverse_util

from amssjax.evaluation.analyses import drawing
from amssjax.evaluation.analyses.subject import Finding, Subject
from amssjax.language import Edit

_GATES = ("select", "manipulate", "input")
_SHOWN_TASKS = ("separate", "decrease", "pan_left", "lowpass")


def attention(subject: Subject) -> Finding:
    model = subject.model
    if not subject.reads_words:
        raise subject.refusal("attention", "reads no words")
    edits = [subject.one_pass(description) for description in subject.descriptions] or _samples(subject)
    tokens = np.stack([subject.condition(edit) for edit in edits])
    gates = _word_attention(subject, tokens)
    if not gates:
        raise subject.refusal("attention", "has no gates that attend to words")

    columns = min(len(edits), 2)
    rows = math.ceil(len(edits) / columns)
    figure = drawing.new_figure(
        "Which words drive which gate",
        f"{subject.name}; each row sums to 100%",
        4 + 4 * columns,
        0.8 + rows * (1.1 + 0.3 * len(gates)),
    )
    grid = figure.subplots(rows, columns, squeeze=False, sharey=True)
    found = []
    for index, (axes, edit) in enumerate(zip(grid.flat, edits, strict=False)):
        words = [model.vocabulary[token] for token in tokens[index] if token]
        shares = np.stack([weights[index, : len(words)] for weights in gates.values()])
        image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        for (gate, word), share in np.ndenumerate(shares):
            colour = "white" if share > 0.55 else "black"
            axes.text(word, gate, f"{100 * share:.0f}", ha="center", va="center", color=colour, fontsize=9)
        axes.set_xticks(range(len(words)), words, fontsize=9, parse_math=False)
        axes.set_yticks(range(len(gates)), list(gates))
        axes.set_xlabel("Word")
        by_gate = dict(zip(gates, shares.tolist(), strict=True))
        found.append({"description": subject.grammar.describe(edit), "words": words, "attention": by_gate})
    for axes in grid.flat[len(edits) :]:
        axes.set_visible(False)
    figure.supylabel("Block and gate", fontsize=10)
    figure.colorbar(image, ax=grid, label="Attention (%)", aspect=30, pad=0.02)
    text = f"The attention of {len(gates)} gates to the words of {len(edits)} description(s)."
    return Finding(figure, text, {"descriptions": found})


def _samples(subject: Subject) -> list[Edit]:
    """Four unlike edits, with the sources taking turns."""
    taught, sources = subject.taught(), subject.model.trained_sources
    wanted = [(task, (sources[turn % len(sources)],)) for turn, task in enumerate(_SHOWN_TASKS)]
    return [edit for edit in taught if (edit.task, edit.sources) in wanted] or taught[: len(wanted)]


def _word_attention(subject: Subject, tokens: np.ndarray) -> dict[str, np.ndarray]:
    """`[description, word]` for each gate. It does not depend on the audio, so XLA drops that work."""
    network, stft = subject.model.network(), subject.model.config.stft

    @jax.jit
    def sown(variables: dict, tokens: jax.Array) -> dict:
        nothing = jnp.zeros((len(tokens), stft.frames, stft.n_fft // 2 + 1, 4))
        _, state = network.apply(variables, nothing, tokens, mutable=["intermediates"])
        flat = traverse_util.flatten_dict(state.get("intermediates", {}))
        return {path: values[0] for path, values in flat.items() if path[-1] == "word_attention"}

    gates = {}
    by_path = sown(subject.model.variables, tokens)
    for path in sorted(by_path, key=lambda path: (path[0] == "aggregate", path)):
        weights = np.asarray(by_path[path], np.float32).swapaxes(0, 1)
        block = "/".join(part for part in path[:-1] if part != "generator")
        names = _GATES if len(weights) == len(_GATES) else range(1, len(weights) + 1)
        for name, shares in zip(names, weights, strict=True):
            gates[block if len(weights) == 1 else f"{block}: {name}"] = shares
    return gates
