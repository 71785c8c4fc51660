"""The latent mixer, this project's own model, at 44.1 kHz in stereo, for accelerators.

    launch/tpu.sh --name N --zone Z --accelerator v5litepod-16 -- \\
        train --config latent_mixer --corpus gs://BUCKET/musdb18 --workdir gs://BUCKET/runs/mixer

It has been compiled for that slice, but never trained: its sizes and rates are scaled up from `mir1k` by
judgement. docs/models.md explains the model.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    sizes = {"bands": (32, 16, 16, 16, 8, 8), "widths": (128, 256, 384), "layers": 1, "middle": 4}
    config = defaults("latent_mixer", **sizes, stereo=True, echo_frames=37.0)
    config.stft.update(n_fft=4096, hop=1024, frames=256)
    config.data.update(max_sources=2, equalise=4.0, rooms="synthetic")
    config.train.update(optimizer="muon", adam_b2=0.99, weight_decay=0.01)
    config.train.update(batch_size=256, learning_rate=2e-3, steps=25_000)  # 16 a chip on a v5e-16.
    config.train.update(loss="every_edit", validation_loss="every_edit")
    return config
