"""Turns the arguments of Demucs's `HTDemucs` class into a config. Each is honoured, irrelevant or refused."""

import math
from fractions import Fraction
from typing import Any

from ml_collections import ConfigDict

from amssjax.config.checks import check_config
from amssjax.config.defaults import defaults
from amssjax.errors import UserError
from amssjax.weights.sizes import check_sizes

# Arguments that are a field here: its name, and Demucs's default in the field's type.
_FIELDS: dict[str, tuple[str, Any]] = {
    "channels": ("channels", 48),
    "growth": ("growth", 2.0),
    "depth": ("depth", 4),
    "freq_emb": ("frequency_embedding", 0.2),
    "dconv_depth": ("residual_layers", 2),
    "dconv_comp": ("residual_compression", 8.0),
    "dconv_init": ("residual_scale", 1e-3),
    "t_layers": ("layers", 5),
    "t_heads": ("heads", 8),
    "t_hidden_scale": ("expansion", 4.0),
    "t_cross_first": ("cross_first", False),
    "t_max_period": ("position_period", 10000.0),
    "t_weight_pos_embed": ("position_weight", 1.0),
    "t_dropout": ("dropout", 0.0),
}
# Those that `to_config` translates, with Demucs's defaults.
_TRANSLATED: dict[str, Any] = {
    "audio_channels": 2,
    "samplerate": 44100,
    "segment": 10.0,
    "nfft": 4096,
    "dconv_mode": 1,
    "bottom_channels": 0,
    "norm_starts": 4,
}
# Those with one supported value, which is Demucs's default, in each of its spellings.
_FIXED: dict[str, tuple[Any, ...]] = {
    **dict.fromkeys(("cac", "rewrite", "use_train_segment"), (True,)),
    **dict.fromkeys(("t_norm_in", "t_norm_first", "t_norm_out", "t_layer_scale", "t_gelu"), (True,)),
    **dict.fromkeys(("t_group_norm", "t_sparse_self_attn", "t_sparse_cross_attn"), (False,)),
    "channels_time": (None, 0),
    "multi_freqs": (None, []),
    "emb_scale": (10,),
    "kernel_size": (8,),
    "stride": (4,),
    "context": (1,),
    "context_enc": (0,),
    "t_emb": ("sin",),
    "t_sin_random_shift": (0,),
}
_IRRELEVANT = (
    # They only start or train the weights.
    *("emb_smooth", "rescale", "t_weight_decay", "t_lr"),
    # They belong to a feature that is refused.
    *("wiener_iters", "end_iters", "wiener_residual", "multi_freqs_depth", "time_stride", "norm_groups"),
    *(
        "t_norm_in_group",
        "t_max_positions",
        "t_cape_mean_normalize",
        "t_cape_augment",
        "t_cape_glob_loc_scale",
    ),
    *("t_mask_type", "t_mask_random_seed", "t_sparse_attn_window", "t_global_window"),
    *("t_sparsity", "t_auto_sparsity"),
)

TRAINING_FIELDS = ("dropout", "residual_scale")  # The members of a bag may differ in these.


def to_config(arguments: dict[str, Any], longest: float = math.inf) -> tuple[ConfigDict, tuple[str, ...]]:
    """The config and the sources. A bag may shorten the segment to `longest` seconds."""
    for name, value in arguments.items():
        if name in _FIXED and value not in _FIXED[name]:
            raise UserError(f"its {name} is {value!r}, and only {_FIXED[name][0]!r} is supported")
        if name not in ("sources", *_FIELDS, *_TRANSLATED, *_FIXED, *_IRRELEVANT):
            raise UserError(f"it has the unknown argument {name}")
    fields = {field: _read(arguments, name, default) for name, (field, default) in _FIELDS.items()}
    given = {name: _read(arguments, name, default) for name, default in _TRANSLATED.items()}
    depth = fields["depth"]
    for name, holds, rule in (
        ("audio_channels", given["audio_channels"] in (1, 2), "1 or 2"),
        ("dconv_mode", 0 <= given["dconv_mode"] <= 3, "0 to 3"),
        ("norm_starts", given["norm_starts"] >= depth, f"its depth, {depth}, or more"),
        # With fewer than 9 bins before its last encoder, Demucs merges the branches.
        (
            "nfft",
            depth < 16 and given["nfft"] > 4 ** (depth + 1),
            f"more than 4 ** (depth + 1) = 4 ** {depth + 1}",
        ),
    ):
        if not holds:
            raise UserError(f"its {name} is {given[name]}, and only {rule} is supported")
    config = defaults(
        "htdemucs",
        **{name: float(value) if isinstance(value, Fraction) else value for name, value in fields.items()},
        segment=int(min(given["segment"], longest) * given["samplerate"]),
        overlap=0.25,
        stereo=given["audio_channels"] == 2,
        members=(),
        residuals=("none", "encoder", "decoder", "both")[given["dconv_mode"]],
        projection=bool(given["bottom_channels"]),
        width=given["bottom_channels"] or 512,
    )
    config.sample_rate, config.stft.n_fft, config.stft.hop = (
        given["samplerate"],
        given["nfft"],
        given["nfft"] // 4,
    )
    check_config(config)
    try:
        check_sizes(config, max_words=1, weights=0)
    except ValueError as error:
        raise UserError(str(error)) from error
    return config, _sources(arguments.get("sources"))


def _read(arguments: dict[str, Any], name: str, default: Any) -> Any:
    """The argument, in its default's type. A fraction stays exact."""
    value = arguments.get(name, default)
    match default, value:
        case float(), {"_type": "fraction", "numerator": int(above), "denominator": int(below)} if below:
            return Fraction(above, below)
        case float(), int() | float() if abs(value) < 1e12:
            return float(value)
        case int(), int():
            return type(default)(value)
    raise UserError(f"its {name} is {value!r}, where a value like {default!r} belongs")


def _sources(names: Any) -> tuple[str, ...]:
    valid = isinstance(names, list) and names and all(isinstance(name, str) and name for name in names)
    if not valid or len(set(names)) < len(names):
        raise UserError(f"its sources are {names!r}, where a list of different names belongs")
    return tuple(names)
