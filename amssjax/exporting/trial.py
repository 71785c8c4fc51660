"""Checks that an export runs, before its file is written."""

from collections.abc import Callable

import jax
import numpy as np

from amssjax.errors import UserError
from amssjax.weights.model_file import Model

LEAST_AGREEMENT = 60.0  # In dB.


def check_runs(model: Model, *, sampling: bool = False) -> np.ndarray:
    """The output of one pass, which must be finite. With `sampling`, that of a whole separation."""
    interface = model.interface_for(None)
    function, inputs = (interface.separate, (interface.spec.probe(),)) if sampling else interface.one_pass()
    output = np.asarray(jax.jit(function)(model.variables, *inputs))
    # One pass need not use all the weights.
    if not all(np.isfinite(array).all() for array in (output, *jax.tree.leaves(model.variables))):
        raise UserError(
            f"This {model.config.model.name} gives numbers that are not finite, so nothing was written. "
            "Export another --step, or another model."
        )
    return output


def check_agrees(model: Model, run: Callable[[np.ndarray], np.ndarray], kind: str) -> float:
    """How far, in dB, the difference between `run` and the model in float32 lies below the model's output."""
    wanted = check_runs(model.with_precision("float32"), sampling=True)
    way_out = "Export it as NAME.safetensors."
    subject = f"The {kind} file of {model.config.model.name}"
    try:
        found = run(model.interface.spec.probe())
    except Exception as error:  # ONNX Runtime's errors share no other base.
        raise UserError(f"{subject} does not run ({' '.join(str(error).split()):.200}). {way_out}") from error
    signal, error_energy = (np.square(x, dtype=np.float64).sum() + 1e-30 for x in (wanted, found - wanted))
    agreement = 10 * np.log10(signal / error_energy) if np.any(found != wanted) else np.inf
    if not agreement >= LEAST_AGREEMENT:
        raise UserError(
            f"{subject} agrees with the model to {agreement:.0f} dB, and needs {LEAST_AGREEMENT:.0f}, "
            f"so nothing was written. {way_out}"
        )
    return float(agreement)
