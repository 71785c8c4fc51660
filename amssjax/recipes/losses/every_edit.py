"""A separator's loss: the error of every edit, from one estimate of the sources.

An edit adds D(f) s to its input, where s is a source and D is the edit's 2 x 2 response less the identity. If
the estimate of s is wrong by e, the output is wrong by D e, whose energy is a quadratic form in e. So three
sums over time for each bin (left, right and their product) give the error of any number of edits.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from amssjax.effects.responses import impulse_response
from amssjax.language import Edit, Grammar, Task
from amssjax.weights.model_file import Model

Spectra = Complex[Array, "batch source chan time freq"]

# Errors this far below the mixture's energy stop counting, so that a silent stem cannot dominate the loss.
_FLOOR, _REVERB_FLOOR = 1e-3, 1e-2


class EveryEdit:
    """Each level of each of the model's tasks, on each source alone. Lists are sums of these."""

    def __init__(self, model: Model, tasks: Sequence[str] = (), stereo: bool = False) -> None:
        """By default the tasks are the model's, and so is whether the spectra are stereo."""
        config, sources, tasks = model.config, model.trained_sources, tasks or model.tasks
        stereo = stereo or config.model.stereo
        # Separating a source has the error of muting it.
        changes = {Task.mute if task is Task.separate else task for task in tasks} - {Task.dereverb}
        edits = Grammar(model.sources).edits(sources, sorted(changes), max_sources=1)
        self._dereverb, self._dry_weight = Task.dereverb in tasks, config.data.dry_weight
        self.count = len(edits) + self._dereverb * len(sources)
        bins, self.edits = config.stft.n_fft // 2 + 1, edits
        forms = np.array([_form(edit, model, stereo) for edit in edits], np.float32)
        self._forms = forms.reshape(-1, len(sources), 3 if stereo else 1, bins)
        weights = [config.data.separation_weight if edit.task is Task.mute else 1 for edit in edits]
        self._weights = (np.array(weights, np.float32) / sum(weights)).reshape(-1, len(sources))

    def __call__(self, estimates: tuple[Spectra, Spectra], truth: tuple[Spectra, Spectra]) -> Array:
        """For each example, the mean error in dB above that of doing nothing. Pairs are (direct, reverb)."""
        sources, reverb = truth[0] + truth[1], truth[1]
        mixture = sources.sum(1, keepdims=True)
        loss = self.of_sources(estimates[0] + estimates[1], sources, mixture)
        if not self._dereverb:
            return loss
        wrong, present = _energy(estimates[1] - reverb), _energy(reverb)
        gain = _level(wrong, mixture, _REVERB_FLOOR) - _level(present, mixture, _REVERB_FLOOR)
        # Removing reverb that is not there should change nothing. At full weight, none is ever removed.
        return loss + (gain * ((present > 0) + self._dry_weight)).sum(1)

    def of_sources(
        self, estimates: Spectra, sources: Spectra, mixture: Complex[Array, "batch 1 chan time freq"]
    ) -> Array:
        """The same without dereverb. `mixture` is like one source."""
        wrong, untouched = (_level(self.errors(x), mixture, _FLOOR) for x in (estimates - sources, sources))
        return jnp.sum((wrong - untouched) * self._weights[:, None], (0, 2))

    def errors(self, wrong: Spectra) -> Float[Array, "edit batch source"]:
        """The energy of each edit's error, given the error of each source."""
        left, right = wrong[:, :, 0], wrong[:, :, -1]
        pairs = [(left, left), (right, right), (left, right)][: self._forms.shape[2]]
        sums = jnp.stack([(a.real * b.real + a.imag * b.imag).sum(2) for a, b in pairs], axis=2)
        forms = self._forms[..., : sums.shape[-1]]  # The spectra may lack their top octaves.
        energy = jnp.einsum("espf,bspf->ebs", forms, sums, precision=jax.lax.Precision.HIGHEST)
        return jnp.maximum(energy, 0)


def _level(energy: Array, mixture: Spectra, floor: float) -> Array:
    return 10 * jnp.log10(energy / (_energy(mixture) + 1e-10) + floor)


def _energy(spectra: Spectra) -> Float[Array, "batch source"]:
    return (spectra.real**2 + spectra.imag**2).sum((2, 3, 4))


def _form(edit: Edit, model: Model, stereo: bool) -> Float[np.ndarray, "product freq"]:
    """The weights of the three sums in the energy of D e. In mono they are one sum."""
    config, size = model.config, model.config.stft.n_fft
    response = impulse_response(edit, edit.sources[0], config.sample_rate, config.effects)
    # Wrapping a long response around samples its spectrum at the bins.
    wrapped = np.pad(response, ((0, 0), (0, 0), (0, -response.shape[-1] % size))).reshape(2, 2, -1, size)
    change = np.fft.rfft(wrapped.sum(2)) - np.eye(2)[..., None]
    form = np.einsum("oif,ojf->ijf", change.conj(), change).real
    if stereo:
        return np.stack([form[0, 0], form[1, 1], 2 * form[0, 1]])
    return form.sum((0, 1))[None] / 2
