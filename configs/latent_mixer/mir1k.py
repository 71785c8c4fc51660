"""The latent mixer at 16 kHz in mono, for under an hour on two cores.

    amssjax train --config mir1k --corpus MIR-1K --workdir runs/mir1k

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("latent_mixer")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=512, frames=128)
    config.model.update(bands=(32, 16, 8), widths=(32, 64, 128), stereo=False, echo_frames=27.0)
    config.data.update(gain=(0.5, 1.3), speed=0.3, silence=0.06)
    config.data.update(reverberant=0.7, room_level=(-8.0, 3.0), dry_weight=0.1)
    config.train.update(steps=5500, batch_size=4, learning_rate=4e-3, warmup_steps=50, average_decay=0.99)
    config.train.update(validation_examples=32, checkpoint_every=1100)
    return config
