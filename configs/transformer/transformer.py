"""The two-layer time-wise spectrogram Transformer. `model.target` chooses its source.

    amssjax train --config transformer --corpus MUSDB18 --workdir runs/transformer

Table 4.3 of Porcelli's thesis reports a median SDR of 4.26 for vocals. This preset has not been trained to
convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    config = defaults(
        "transformer",
        target="vocals",
        attention="time",
        layers=2,
        hidden=2048,
        time_heads=5,
        frequency_heads=2,
        dropout=0.1,
        features=(),
        projection=False,
        estimate_phase=False,
    )
    config.sample_rate = 16000
    config.stft.frames = 94
    config.data.update(remix=False, gain=(1.0, 1.0), swap_channels=False, min_activity=0.5)
    config.train.update(loss="magnitude_l1", validation_loss="magnitude_l1", weight_decay=1e-4)
    # Twice the thesis's batch, so that 16 chips can share it, and so half its steps and warm-up.
    config.train.update(steps=5500, batch_size=16, checkpoint_every=275)  # About 20 epochs of MUSDB18.
    config.train.update(schedule="inverse_sqrt", warmup_steps=2000, learning_rate=(1025 * 2000) ** -0.5)
    config.train.update(adam_b2=0.99, adam_epsilon=1e-6)
    return config
