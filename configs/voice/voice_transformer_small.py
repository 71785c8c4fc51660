"""The Transformer that detects singing, for minutes on one core.

    amssjax train --config voice_transformer_small --corpus MIR-1K --workdir runs/voice_transformer \\
        --config.data.separator=mir1k.safetensors

Without a separator, it learns from the mixture. docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("voice_lrcn_small")
    config.model = preset("voice_transformer").model
    config.model.update(segment=32_000, dropout=0.0)
    return config
