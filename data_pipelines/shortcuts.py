"""Triple synthesis for a CPU, which can take the examples in turn and do for each only what its edit needs.

Gains are one pass over the stems. A pan or a filter adds to the mixture what it changes in the named stems,
on one bus, or on two where the bass has its own cutoff. Only reverb takes Fourier transforms of the audio.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from amssjax.dsp import partitioned, recurrence
from amssjax.dsp.effects import REVERBS, filter_pole, impulse_response
from amssjax.dsp.recurrence import FRAMES, Recurrence, Rows
from amssjax.dsp.reverb import wet_response
from amssjax.language import Edit
from amssjax.language.edit import FILTERS, PANS

_BUSES = 2
_REVERB = _BUSES + 1


class Shortcuts(NamedTuple):
    route: Int[ArrayLike, " edit"]  # The number of buses, or `_REVERB`.
    gains: Float[ArrayLike, "edit bus source"]  # To each bus, or without one, to the output
    responses: Int[ArrayLike, "edit bus"]  # Rows of the bank
    bank: Recurrence
    reverb: Float[ArrayLike, "chan 2 part bins"]


def build_shortcuts(
    edits: Sequence[Edit], sources: Sequence[str], sample_rate: int, effects: str, samples: int
) -> Shortcuts:
    route, responses = np.zeros(len(edits), np.int32), np.zeros((len(edits), _BUSES), np.int32)
    gains = np.zeros((len(edits), _BUSES, len(sources)), np.float32)
    rows = -(-samples // FRAMES)
    bank: dict[object, Recurrence] = {None: recurrence.design(np.zeros((2, 2, 1)), 0, rows)}
    for e, edit in enumerate(edits):
        buses: dict[object, int] = {}
        for s, source in enumerate(sources):
            if edit.task in REVERBS:
                gains[e, 0, s] = source in edit.sources
            elif edit.task not in FILTERS + PANS:
                gains[e, 0, s] = impulse_response(edit, source, sample_rate, effects)[0, 0, 0]
            elif source in edit.sources:
                key = (edit.task, edit.position if edit.task in PANS else edit.cutoff(source))
                if key not in bank:
                    change = impulse_response(edit, source, sample_rate, effects)
                    change[..., 0] -= np.eye(2)
                    pole = 0 if edit.task in PANS else filter_pole(key[1], sample_rate, effects)
                    bank[key] = recurrence.design(change, pole, rows)
                bus = buses.setdefault(key, len(buses))
                gains[e, bus, s], responses[e, bus] = 1, list(bank).index(key)
        route[e] = _REVERB if edit.task in REVERBS else len(buses)
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *bank.values())
    reverb = np.stack([partitioned.design(wet, rows * FRAMES) for wet in wet_response(sample_rate, samples)])
    return Shortcuts(route, gains, responses, stacked, reverb)


def synthesise(
    shortcuts: Shortcuts,
    routes: Sequence[int],
    swap: Bool[Array, " edit"],
    stems: Float[Array, "batch source samples 2"],
    indices: Int[Array, " batch"],
) -> tuple[Array, Array]:
    """The inputs and the targets. Only `routes` are compiled."""
    route, gains, responses, bank, reverb = jax.tree.map(jnp.asarray, shortcuts)
    # XLA vectorises along the last axis alone, so the two channels must not be that axis.
    rows, (batch, sources, samples, _) = recurrence.as_rows(stems.astype(jnp.float32)), stems.shape
    inside = np.arange(rows[0, 0].size).reshape(rows.shape[2:]) < 2 * samples

    def example(n: Int[Array, ""]) -> tuple[Array, Array]:
        index, dry = indices[n], _weighted_sum([1] * sources, rows[n])

        def through(buses: int) -> Rows:
            # Cutting the example from its batch is free inside a branch, and a copy before it.
            if not buses:
                return _weighted_sum(gains[index, 0], rows[n])
            output = dry + _wet(rows[n], gains[index, 0], reverb) if buses == _REVERB else dry
            for bus in range(0 if buses == _REVERB else buses):
                chosen = Recurrence(*(part[responses[index, bus]] for part in bank))
                output += recurrence.apply(chosen, _weighted_sum(gains[index, bus], rows[n]))
            return output if inside.all() else output * inside

        branches = [functools.partial(through, buses) for buses in routes]
        processed = jax.lax.switch(jnp.argmax(route[index] == np.array(routes)), branches)
        scale = 1 / jnp.array([dry.max(), -dry.min(), processed.max(), -processed.min(), 1]).max()
        return jnp.where(swap[index], processed, dry) * scale, jnp.where(swap[index], dry, processed) * scale

    inputs, targets = (x.reshape(batch, -1, 2)[:, :samples] for x in jax.lax.map(example, jnp.arange(batch)))
    return inputs, targets


def _wet(stems: Array, sends: Float[Array, " source"], reverb: Array) -> Rows:
    """The reverb of the stems' middles. That of a mono stem is the mean of the two channels' responses."""
    left, right = (np.kron(np.eye(FRAMES), side).astype(np.float32) for side in np.eye(2))
    mono = jnp.abs(stems @ (left - right).T).max((1, 2)) == 0
    whole, wide = (
        (_weighted_sum(weights, stems) @ (left + right).T / 2).ravel() for weights in (sends, sends * ~mono)
    )
    middle = partitioned.apply((reverb[0] + reverb[1]) / 2, whole).reshape(-1, FRAMES)
    side = partitioned.apply((reverb[0] - reverb[1]) / 2, wide).reshape(-1, FRAMES)
    return middle @ (left + right) + side @ (left - right)


def _weighted_sum(weights: Array | Sequence[float], stems: Array) -> Array:
    """Written out, it fuses into one pass."""
    terms = [weights[s] * stems[s] for s in range(len(stems))]
    return sum(terms[1:], terms[0])
