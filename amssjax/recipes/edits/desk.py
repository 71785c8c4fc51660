"""Applies a listed edit to each example's stems, on the device.

A CPU takes `shortcuts`. An accelerator does the whole batch at once, without branches, on a kind of mixing
desk. Each stem reaches the output directly through a 2 x 2 matrix, and through sends to at most two stereo
buses, whose channels each pass one response from a small bank. Two buses are enough, since a filter has one
cutoff for the bass and one for the rest, and the reverb one response for stereo stems and one for mono stems.
So an example takes six FFTs, however many sources it has.

An equaliser is one more filter, and distortion changes the stems before the desk. A CPU has no shortcut for
either, so with those tasks it uses the desk too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, is_local, rfft
from amssjax.effects.responses import impulse_response
from amssjax.effects.tasks import FILTERS, REVERBS
from amssjax.effects.tone.distort import Distort
from amssjax.effects.tone.equaliser import Equaliser
from amssjax.language import Edit, Task
from amssjax.recipes.edits.distortion import Distortion, build_distortion, distort
from amssjax.recipes.edits.shortcuts import Shortcuts, build_shortcuts, synthesise
from amssjax.recipes.rooms import Bank

_BUSES = 2


class Tables(NamedTuple):
    """The desk's settings for every edit. The axis `mono` is 0 for a stereo stem and 1 for a mono one."""

    direct: Float[ArrayLike, "edit source 2 2"]
    sends: Float[ArrayLike, "edit source mono bus 2 2"]
    responses: Int[ArrayLike, "edit bus 2"]  # Rows of the bank
    bank: Float[ArrayLike, "response 2 bins"]  # Real and imaginary parts
    swap: Bool[ArrayLike, " edit"]  # Whether the processed mix is the input, as for dereverb
    shortcuts: Shortcuts | None
    distortion: Distortion | None = None
    rooms: Bank | None = None  # For `data.rooms`, which the desk leaves to its caller


class Desk:
    """Applies `edits` to crops of `samples` samples, whose stems are in the order of `sources`."""

    def __init__(
        self, edits: Sequence[Edit], sources: Sequence[str], sample_rate: int, effects: str, samples: int
    ) -> None:
        self.edits, self.sources = tuple(edits), tuple(sources)
        self.sample_rate, self.effects, self.samples = sample_rate, effects, samples
        self._size = fft_size(samples, samples)
        self.tables = self._build_tables()

    def __call__(
        self, tables: Tables, stems: Float[Array, "batch source samples 2"], edit_index: Int[Array, " batch"]
    ) -> tuple[Float[Array, "batch samples 2"], Float[Array, "batch samples 2"]]:
        """The input and the target of each example, divided by their common peak where it exceeds 1."""
        at_once = jax.vmap(self._example, (None, 0, 0))
        if not is_local() or self.tables.shortcuts is None:
            return at_once(tables, stems, edit_index)
        routes = np.unique(self.tables.shortcuts.route).tolist()
        return jax.lax.platform_dependent(
            *jax.tree.map(jnp.asarray, (tables, stems, edit_index)),
            cpu=lambda tables, *batch: synthesise(tables.shortcuts, routes, tables.swap, *batch),
            default=at_once,
        )

    def _example(
        self, tables: Tables, stems: Float[Array, "source samples 2"], index: Int[Array, ""]
    ) -> tuple[Float[Array, "samples 2"], Float[Array, "samples 2"]]:
        direct, sends, responses, bank, swap = map(jnp.asarray, tables[:5])
        stems = jnp.swapaxes(stems.astype(jnp.float32), -1, -2)  # source, channel, time
        changed = stems if tables.distortion is None else distort(tables.distortion, stems, index)
        dry, processed = stems.sum(0), _mix(direct[index], changed)
        if len(bank):
            mono = jnp.all(stems[:, 0] == stems[:, 1], axis=-1)
            buses = _mix(jnp.where(mono[:, None, None, None], sends[index, :, 1], sends[index, :, 0]), stems)
            parts = bank[responses[index]]
            spectrum = rfft(buses, self._size) * jax.lax.complex(parts[..., 0, :], parts[..., 1, :])
            processed += irfft(spectrum.sum(0), self._size)[..., : self.samples]
        peak = jnp.maximum(jnp.maximum(jnp.abs(dry), jnp.abs(processed)).max(), 1)
        return jnp.where(swap[index], processed, dry).T / peak, jnp.where(
            swap[index], dry, processed
        ).T / peak

    def _build_tables(self) -> Tables:
        shape = (len(self.edits), len(self.sources))
        direct, sends = np.zeros((*shape, 2, 2), np.float32), np.zeros((*shape, 2, _BUSES, 2, 2), np.float32)
        responses = np.zeros((len(self.edits), _BUSES, 2), np.int32)
        rows: dict[tuple[object, ...], int] = {}
        bank: list[np.ndarray] = []

        def row(
            key: tuple[object, ...], edit: Edit, source: str, channel: int = 0, mono: bool = False
        ) -> int:
            if key not in rows:
                response = impulse_response(
                    edit, source, self.sample_rate, self.effects, self.samples, mono=mono
                )
                # The reverb's cross-channel term is its wet part alone, for half of the mean.
                taps = response[channel, 1 - channel] if edit.task in REVERBS else response[0, 0]
                spectrum = np.fft.rfft(taps.astype(np.float64), self._size)
                rows[key] = len(bank)
                bank.append(np.stack([spectrum.real, spectrum.imag]))
            return rows[key]

        for e, edit in enumerate(self.edits):
            filters: dict[object, int] = {}
            for s, source in enumerate(self.sources):
                if isinstance(edit.effect, Distort):
                    direct[e, s] = np.eye(2)
                elif source not in edit.sources or edit.task not in (*FILTERS, Equaliser.task, *REVERBS):
                    response = impulse_response(edit, source, self.sample_rate, self.effects)
                    direct[e, s] = response.reshape(2, 2)  # Fails for an effect with more than one tap.
                elif edit.task not in REVERBS:
                    bus = filters.setdefault(edit.effect.on(source), len(filters))
                    sends[e, s, :, bus] = np.eye(2)
                    responses[e, bus] = row((edit.effect.on(source),), edit, source)
                else:
                    direct[e, s] = np.eye(2)
                    sends[e, s, 0, 0] = sends[e, s, 1, 1] = 1
                    responses[e, 0] = [row(("reverb", channel), edit, source, channel) for channel in (0, 1)]
                    responses[e, 1] = row(("reverb", "mono"), edit, source, mono=True)
        buses = _BUSES if sends[:, :, :, 1].any() else 1
        paper = all(isinstance(edit.task, Task) for edit in self.edits)
        corpus = self.edits, self.sources, self.sample_rate
        return Tables(
            direct,
            sends[:, :, :, :buses],
            responses[:, :buses],
            np.array(bank, np.float32).reshape(len(bank), 2, self._size // 2 + 1),
            np.array([edit.task == Task.dereverb for edit in self.edits]),
            build_shortcuts(*corpus, self.effects, self.samples) if paper else None,
            build_distortion(*corpus, self.samples),
        )


def _mix(
    matrices: Float[Array, "source *bus 2 2"], stems: Float[Array, "source 2 samples"]
) -> Float[Array, "*bus 2 samples"]:
    """Sums the stems through their matrices. Written out, it fuses into one pass and stays in float32."""
    terms = [matrices[s, ..., c, None] * stems[s, c] for s in range(len(stems)) for c in (0, 1)]
    return sum(terms[1:], terms[0])
