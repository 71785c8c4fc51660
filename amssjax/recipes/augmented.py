"""A recipe whose training crops are augmented on the device."""

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.dsp import speeds
from amssjax.models.blocks.batch import example_keys
from amssjax.recipes import variations
from amssjax.training.objective import Batch, Objective

VARIATIONS = {
    "saturate": variations.saturated,
    "pan": variations.panned,
    "mono": variations.in_mono,
    "silence": variations.silenced,
}


class Augmented(Objective):
    config: ConfigDict

    def training_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        spec = self.batch_spec()
        if not self.config.data.speed:
            return spec
        sources, samples, _ = spec["stems"].shape
        width = speeds.width_of(samples, speeds.stride_of(1 + self.config.data.speed))
        return spec | {
            "stems": jax.ShapeDtypeStruct((sources, width, 2), jnp.float32),
            "stride": jax.ShapeDtypeStruct((sources,), jnp.int32),
        }

    def augment(self, batch: Batch, key: jax.Array) -> Batch:
        stems = batch["stems"]
        if "stride" in batch:
            stems = speeds.resample(stems, batch["stride"], self.batch_spec()["stems"].shape[1])
        for number, (name, vary) in enumerate(VARIATIONS.items()):
            if amount := self.config.data[name]:
                # The loss folds small numbers into the same key.
                keys = example_keys(jax.random.fold_in(key, 2**31 + number), len(stems))
                stems = jax.vmap(vary, (0, 0, None))(keys, stems, amount)
        return {**batch, "stems": stems}
