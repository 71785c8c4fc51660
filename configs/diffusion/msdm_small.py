"""A multi-source diffusion model of a million parameters at 16 kHz, for minutes on two cores.

    amssjax train --config msdm_small --corpus MIR-1K --workdir runs/msdm_small

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("msdm")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=256)
    config.model.update(segment=8192, scale=0.1, domain="spectra", noise_mean=-1.7, noise_deviation=1.1)
    config.model.update(channels=128, widths=(112,), strides=(2,), blocks=1, attending=0, embedding=32)
    config.model.update(highest_noise=3.0, steps=100, churn=40.0, corrections=0)
    config.data.update(gain=(0.6, 1.3), speed=0.3)
    config.train.update(optimizer="muon", learning_rate=4e-3, warmup_steps=20, final_rate=0.02)
    config.train.update(steps=2400, average_decay=0.99, validation_examples=128, checkpoint_every=800)
    return config
