"""The multi-source diffusion model (Mariani et al., 2023), with the sizes of the authors' code.

    amssjax train --config msdm --corpus Slakh2100 --workdir runs/msdm --config.train.fsdp=4

It separates, and it generates stems. The authors learnt bass, drums, guitar and piano, with Adam at a
constant rate. They give no number of steps. This preset has not been trained here.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    config = defaults("msdm", segment=262_144, overlap=0.25, independent=False, domain="samples", scale=0.2)
    config.model.update(fold=16, channels=256, widths=(512, *[1024] * 5), strides=(4, 4, 4, 2, 2, 2))
    config.model.update(blocks=2, attending=3, heads=8, head_width=128, embedding=1024)
    config.sample_rate = 22050
    config.data.update(remix=False, gain=(1.0, 1.0), swap_channels=False)
    config.train.update(loss="denoising", validation_loss="denoising", validation_examples=256)
    config.train.update(steps=1_000_000, batch_size=16, learning_rate=1e-4, adam_b2=0.99)
    config.train.update(warmup_steps=0, final_rate=1.0, checkpoint_every=4000)
    return config
