"""Each latent source channel alone, as in section 6.4 of the AMSS-Net paper."""

import inspect

import jax
import numpy as np

from amssjax.dsp.streams import blocks_of
from amssjax.editing.inference.chunking import run_in_chunks
from amssjax.editing.inference.separation import Separation
from amssjax.evaluation.analyses import drawing
from amssjax.evaluation.analyses.subject import Finding, Subject
from amssjax.evaluation.measures.metrics import Audio
from amssjax.models.interfaces import Separator


def latents(subject: Subject) -> Finding:
    if isinstance(separator := subject.model.interface, Separator) and any(p.reverb for p in separator.parts):
        return _of_separator(subject, separator)
    network = subject.model.network()
    if "latent_mask" not in inspect.signature(type(network).__call__).parameters:
        raise subject.refusal("latents", "has no latent source channels to mask")
    heads, width = getattr(network, "heads", 1), network.latent_sources
    first = subject.model.trained_sources[0]
    fallback = subject.grammar.describe(subject.taught()[0])
    edit = subject.one_pass(subject.description(f"increase the volume of {first}", fallback))
    description, passage = subject.grammar.describe(edit), subject.passage
    reverberant = edit.task == "dereverb" and passage.stems is not None
    audio = subject.exact([edit])[0] if reverberant else passage.mixture

    count = heads * width
    masks = np.vstack([np.eye(count), np.zeros(count), np.ones(count)]).astype(np.float32)
    *alone, offset, output = _masked(subject, audio, subject.condition(edit), masks, width)
    channels = {divmod(index, width): sound - offset for index, sound in enumerate(alone)}
    levels = {place: drawing.level_db(sound) for place, sound in channels.items()}

    figure = drawing.new_figure(
        f"What each latent source channel adds to “{description}”",
        f"{subject.name} on {passage.name}",
        max(9, 1.8 * width + 1.5),
        3.4 + 1.6 * heads,
    )
    above, below = figure.subfigures(2, height_ratios=[2.2, 0.5 + 1.6 * heads])
    wholes, grid = above.subplots(1, 2), below.subplots(heads, width, squeeze=False)
    panels = [(wholes[0], "Input", audio), (wholes[1], "Output, with all channels", output)]
    for (head, channel), sound in channels.items():
        panels.append((grid[head, channel], f"Head {head + 1}, channel {channel + 1}", sound))
    image = drawing.draw_spectrograms(panels, subject.sample_rate)
    for axes in grid.flat:
        axes.label_outer()
    drawing.add_level_bar(below, image, grid)

    sounds = {f"head{head + 1}_channel{channel + 1}": sound for (head, channel), sound in channels.items()}
    return Finding(
        figure,
        f"{count} latent source channels, in {heads} head(s), for '{description}'.",
        {"description": description, "level_db": dict(zip(sounds, levels.values(), strict=True))},
        {"input": audio, "output": output, "offset": offset, **sounds},
    )


def _of_separator(subject: Subject, separator: Separator) -> Finding:
    """A separator's direct and reverberant parts depend on no description, and sum to the input."""
    model, audio = subject.model, subject.passage.mixture
    found = list(Separation(model, separator).find(blocks_of(audio), subject.sample_rate, separator.parts))
    names = [f"{source}_{part}" for part in ("direct", "reverb") for source in model.sources]
    sounds = {
        name: np.concatenate([parts[part] for _, parts in found])
        for name, part in zip(names, separator.parts, strict=True)
    }
    title, width = "The latent sources, which sum to the input", max(9, 2.6 * len(model.sources) + 1.5)
    figure = drawing.new_figure(title, f"{subject.name} on {subject.passage.name}", width, 6)
    grid = figure.subplots(2, len(model.sources), squeeze=False)
    panels = [
        (axes, name.replace("_", ": "), sounds[name]) for axes, name in zip(grid.flat, names, strict=True)
    ]
    image = drawing.draw_spectrograms(panels, subject.sample_rate)
    for axes in grid.flat:
        axes.label_outer()
    drawing.add_level_bar(figure, image, grid)
    levels = {name: drawing.level_db(sound) for name, sound in sounds.items()}
    return Finding(figure, f"{len(names)} latent sources.", {"level_db": levels}, {"input": audio, **sounds})


def _masked(
    subject: Subject, audio: Audio, condition: np.ndarray, masks: np.ndarray, group: int
) -> list[Audio]:
    """The output under each mask. A `group` of masks shares one pass through the layers before the mask."""
    model, tokens = subject.model, jax.numpy.asarray(condition[None])

    @jax.jit
    def apply(variables: dict, chunk: jax.Array, some: jax.Array) -> jax.Array:
        return jax.vmap(lambda mask: model.apply(variables, chunk, tokens, latent_mask=mask)[0])(some)

    def network(chunks: np.ndarray, some: np.ndarray) -> jax.Array:
        return apply(model.variables, chunks[:1], some)

    padded = list(np.pad(masks, ((0, -len(masks) % group), (0, 0))))  # No batch then spans two chunks.
    outputs = np.concatenate(
        list(run_in_chunks(blocks_of(audio), network, padded, model.chunk_samples, group))
    )
    return list(outputs.swapaxes(0, 1)[: len(masks)])
