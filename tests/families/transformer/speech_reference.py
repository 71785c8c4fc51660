"""Tiny speech models with seeded weights, and what `transformers` computes from them.

`python tests/families/transformer/speech_reference.py` writes
`speech_reference.npz`, and needs PyTorch and `transformers`.
The tests need neither: they make the weights again from the names and shapes in that file.
"""

import functools
import json
import tempfile
import zlib
from pathlib import Path

import numpy as np
import safetensors.numpy

FILE = Path(__file__).with_suffix(".npz")
REAL = "facebook/wav2vec2-base-960h"
REAL_SAMPLE = np.s_[:, 0, ::59, ::48]  # Of its states for 6 s.

_TINY = {
    "conv_dim": [6, 5, 4],
    "conv_kernel": [10, 3, 2],
    "conv_stride": [5, 2, 2],
    "hidden_size": 8,
    "intermediate_size": 12,
    "num_attention_heads": 2,
    "num_hidden_layers": 2,
    "num_conv_pos_embeddings": 6,
    "num_conv_pos_embedding_groups": 2,
}
_LARGE = {"feat_extract_norm": "layer", "do_stable_layer_norm": True, "conv_bias": True}
_RARE = {"feat_proj_layer_norm": False, "num_conv_pos_embeddings": 5, "layer_norm_eps": 0.01}
# The class that saved it, its config, and `do_normalize`.
LAYOUTS = {
    "wav2vec2_base": ("Wav2Vec2ForCTC", {}, True),
    "wav2vec2_large": ("Wav2Vec2Model", _LARGE, True),
    "hubert_base": ("HubertModel", {}, False),
    "hubert_large": ("HubertForCTC", _LARGE, True),
    "layer_and_post_norm": ("Wav2Vec2Model", {"feat_extract_norm": "layer"}, False),
    "group_and_pre_norm": ("HubertModel", {"do_stable_layer_norm": True, **_RARE}, False),
}


def audio(examples, samples):
    """A rising tone in noise, off centre."""
    tone = np.sin(np.arange(samples) ** 1.3 / 200)
    return (0.02 + 0.2 * tone + np.random.RandomState(0).normal(0, 0.05, (examples, samples))).astype("f4")


def seeded_tensors(shapes):
    def tensor(name, shape):
        values = np.random.RandomState(zlib.crc32(name.encode())).normal(size=shape)
        spread = np.prod(shape[1:]) ** -0.5 if len(shape) > 1 else 0.2
        return (spread * values + name.endswith("norm.weight")).astype(np.float32)

    return {name: tensor(name, shape) for name, shape in shapes.items()}


def write_folder(folder, described):
    folder.mkdir(exist_ok=True)
    for name in ("config", "preprocessor_config"):
        (folder / f"{name}.json").write_text(json.dumps(described[name]))
    safetensors.numpy.save_file(seeded_tensors(described["shapes"]), folder / "model.safetensors")
    return folder


@functools.cache
def stored():
    with np.load(FILE) as file:
        return dict(file)


def described(layout):
    return json.loads(stored()["described"].tobytes())[layout]


def main():
    import torch
    import transformers

    def states(name, samples, **changes):
        model = transformers.AutoModel.from_pretrained(name, **changes).eval()
        extractor = transformers.Wav2Vec2FeatureExtractor.from_pretrained(name)
        given = extractor(list(samples), sampling_rate=16000, return_tensors="pt").input_values
        with torch.no_grad():
            output = model(given, output_hidden_states=True)
        # In a large layout, only `last_hidden_state` is sure to come after the final norm.
        return torch.stack([*output.hidden_states[:-1], output.last_hidden_state]).numpy()

    arrays, descriptions = {}, {}
    for layout, (kind, options, normalise) in LAYOUTS.items():
        network = getattr(transformers, kind)
        config = network.config_class(**_TINY | options)
        descriptions[layout] = {
            "config": json.loads(config.to_json_string()),
            "preprocessor_config": {"do_normalize": normalise, "sampling_rate": 16000},
            "shapes": {name: list(value.shape) for name, value in network(config).state_dict().items()},
        }
        with tempfile.TemporaryDirectory() as folder:
            write_folder(Path(folder), descriptions[layout])
            arrays[layout] = states(folder, audio(2, 250))
    arrays["real"] = states(REAL, audio(1, 96000), conv_stride=[5, 2, 2, 2, 2, 2, 1])[REAL_SAMPLE]
    np.savez_compressed(FILE, described=np.frombuffer(json.dumps(descriptions).encode(), np.uint8), **arrays)


if __name__ == "__main__":
    main()
