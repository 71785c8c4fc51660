"""Triple synthesis for a CPU, which can take the examples in turn and do for each only what its edit needs.

Gains are one pass over the stems. A pan or a filter adds to the mixture what it changes in the named stems,
on one bus, or on two where the bass has its own cutoff. Only reverb takes Fourier transforms of the audio.
What every example needs is done for the whole batch, since XLA is twice as slow at it inside a loop.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from amssjax.dsp import partitioned, recurrence
from amssjax.dsp.recurrence import FRAMES, Recurrence, Rows
from amssjax.dsp.reverb import wet_response
from amssjax.effects.responses import filter_pole, impulse_response
from amssjax.effects.tasks import FILTERS, PANS, REVERBS
from amssjax.language import Edit

_BUSES = 2
_REVERB, _PAN = _BUSES + 1, _BUSES + 2
_PAN_WIDTH = 16  # A pan has no memory, so any corner of its matrix will do. This one is the fastest.


class Shortcuts(NamedTuple):
    route: Int[ArrayLike, " edit"]  # The number of filter buses, or `_REVERB` or `_PAN`.
    gains: Float[ArrayLike, "edit bus source"]  # To each bus, or without one, to the output
    responses: Int[ArrayLike, "edit bus"]  # Rows of the bank
    bank: Recurrence
    reverb: Float[ArrayLike, "2 2 part bins"]  # The middle and the side of its response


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
        route[e] = _REVERB if edit.task in REVERBS else _PAN if edit.task in PANS else len(buses)
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *bank.values())
    left, right = wet_response(sample_rate, samples)
    reverb = np.stack([partitioned.design(wet / 2, rows * FRAMES) for wet in (left + right, left - right)])
    return Shortcuts(route, gains, responses, stacked, reverb)


def synthesise(
    shortcuts: Shortcuts,
    routes: Sequence[int],
    swap: Bool[Array, " edit"],
    stems: Float[Array, "batch source samples 2"],
    indices: Int[Array, " batch"],
) -> tuple[Array, Array]:
    """The inputs and the targets. Only `routes` are compiled."""
    tables, (batch, sources, samples, _) = jax.tree.map(jnp.asarray, shortcuts), stems.shape
    route, gains, responses = tables.route[indices], tables.gains[indices], tables.responses[indices]
    # XLA vectorises along the last axis alone, so the two channels must not be that axis.
    rows = recurrence.as_rows(stems.astype(jnp.float32))

    def bus(n: Array, number: int, sent: Rows) -> Rows:
        return recurrence.apply(Recurrence(*(part[responses[n, number]] for part in tables.bank)), sent)

    def first_bus(n: Array, pairs: Array) -> Rows:
        return pairs[n, 0] + bus(n, 0, pairs[n, 1])

    def second_bus(n: Array, pairs: Array) -> Rows:
        return pairs[n, 1] + bus(n, 1, _weighted_sum(gains[n, 1], rows[n]))

    def pan(n: Array, pairs: Array) -> Rows:
        change = (
            pairs[n, 1].reshape(-1, _PAN_WIDTH)
            @ tables.bank.within[responses[n, 0], :_PAN_WIDTH, :_PAN_WIDTH]
        )
        return pairs[n, 0] + change.reshape(rows.shape[2:])

    def reverb(n: Array, pairs: Array) -> Rows:
        return pairs[n, 0] + _wet(pairs[n, 1], rows, n, gains[n, 0], tables.reverb)

    # Each pair is the mixture and the first bus, which the stages turn into the processed mixture.
    weights = jnp.stack([jnp.ones((batch, sources)), gains[:, 0]], 1)
    pairs = (weights @ rows.reshape(batch, sources, -1)).reshape(batch, 2, *rows.shape[2:])
    for stage, served in ((first_bus, [1, 2]), (second_bus, [2]), (pan, [_PAN]), (reverb, [_REVERB])):
        if set(served) & set(routes):
            pairs = _in_turn(stage, jnp.isin(route, np.array(served)), pairs)
    pairs = pairs.reshape(batch, 2, -1)[..., : 2 * samples]
    both = pairs.reshape(batch, -1)
    scale = 1 / jnp.maximum(both.max(1, initial=1), -both.min(1))[:, None]
    dry, processed, swapped = pairs[:, 0], pairs[:, 1], swap[indices, None]
    inputs, targets = jax.lax.optimization_barrier(
        (jnp.where(swapped, processed, dry) * scale, jnp.where(swapped, dry, processed) * scale)
    )
    return inputs.reshape(batch, samples, 2), targets.reshape(batch, samples, 2)


def _in_turn(stage: Callable[[Array, Array], Rows], chosen: Bool[Array, " batch"], pairs: Array) -> Array:
    """Replaces, in place, the second half of each chosen pair with what `stage` makes for it."""
    order = jnp.argsort(~chosen)

    def replace(turn: Array, pairs: Array) -> Array:
        return jax.lax.dynamic_update_slice(
            pairs, stage(order[turn], pairs)[None, None], (order[turn], 1, 0, 0)
        )

    return jax.lax.fori_loop(0, chosen.sum(), replace, pairs)


def _wet(sent: Rows, rows: Array, n: Array, sends: Float[Array, " source"], reverb: Array) -> Rows:
    """The reverb of what example `n` sent. That of a mono stem has a middle, but no side."""
    left, right = (np.kron(np.eye(FRAMES), side).astype(np.float32) for side in np.eye(2))

    def transform(stereo: Rows) -> Array:
        return partitioned.transform((stereo @ ((left + right).T / 2)).ravel())

    def without_mono_stems() -> Array:
        wide = jnp.abs(rows[n] @ (left - right).T).max((1, 2)) > 0
        return transform(_weighted_sum(sends * wide, rows[n]))

    # One row is usually enough to show that a stem is stereo, which saves a full read and a transform.
    glimpse, whole = rows[n, :, rows.shape[2] // 2], transform(sent)
    all_wide = ((glimpse[:, ::2] != glimpse[:, 1::2]).any(1) | (sends == 0)).all()
    middle, side = (
        partitioned.convolve(response, spectra)[: sent.size // 2].reshape(-1, FRAMES)
        for response, spectra in (
            (reverb[0], whole),
            (reverb[1], jax.lax.cond(all_wide, lambda: whole, without_mono_stems)),
        )
    )
    return middle @ (left + right) + side @ (left - right)


def _weighted_sum(weights: Array, stems: Array) -> Array:
    """Written out, it fuses into one pass."""
    terms = [weights[s] * stems[s] for s in range(len(stems))]
    return sum(terms[1:], terms[0])
