"""The latent mixer that ships as `builtin`.

docs/choosing.md has its card, and docs/reproducing.md the commands that train it.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("latent_mixer")
    config.sample_rate = 22050
    config.stft.update(n_fft=1536, hop=768, frames=84)
    config.model.update(bands=(12, 12, 12, 12, 8, 8), widths=(32, 64, 128), echo_frames=10.0)
    config.data.update(gain=(0.5, 1.3), speed=0.2, min_activity=0.3, max_sources=1, separation_weight=6.0)
    config.data.update(pan=6.0, mono=0.2, saturate=0.2, silence=0.1)
    config.data.update(reverberant=0.2, room_level=(-10.0, 3.0))
    config.train.update(steps=6000, batch_size=4, learning_rate=4e-3, warmup_steps=50, average_decay=0.99)
    config.train.update(validation_examples=16, checkpoint_every=1000)
    return config
