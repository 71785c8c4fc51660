"""`transformer` with a weighted sum of the hidden states of a frozen speech model.

    amssjax train --config transformer_ssl --corpus MUSDB18 --workdir runs/transformer_ssl

`model.fusion=last` takes the last layer alone, and `model.speech_model` names another wav2vec 2.0 or HuBERT.
Table 4.9 of Porcelli's thesis reports a median SDR of 2.61 for vocals, with a wav2vec 2.0 that was pretrained
on AudioSet. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer_ssl_baseline")
    config.model.update(name="transformer_ssl", fusion="weighted")
    config.model.update(speech_model="hf://facebook/wav2vec2-base-960h", speech_sizes=())
    config.train.freeze = ("speech",)
    return config
