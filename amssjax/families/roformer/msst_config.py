"""Reads a RoFormer's YAML config from ZFTurbo/Music-Source-Separation-Training (MSST)."""

import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import yaml

from amssjax.config import restore_config
from amssjax.config.checks import HIGHEST_RATE, check_config
from amssjax.errors import UserError
from amssjax.families.roformer.network import PAPER_WIDTHS
from amssjax.files import PathLike, read_lines
from amssjax.language import Grammar, Task
from amssjax.weights.model_file import Model
from amssjax.weights.sizes import check_sizes

_TUPLE = "tag:yaml.org,2002:python/tuple"

# Options that do not change the estimate: the loss, and which kernels run. A normalised STFT only scales
# each band before its norm, and `dim_freqs_in` is never read.
_IGNORED = (
    "dim_freqs_in",
    "flash_attn",
    "match_input_audio_length",
    "multi_stft_hop_size",
    "multi_stft_normalized",
    "multi_stft_resolution_loss_weight",
    "multi_stft_resolutions_window_sizes",
    "multi_stft_window_fn",
    "sage_attention",
    "stft_normalized",
    "use_torch_checkpoint",
)
# Options that are supported only when they are off, with the value that turns each off.
_OFF = {
    "linear_transformer_depth": 0,
    "num_residual_streams": 1,
    "stft_window_fn": None,
    "use_pope": False,
    "use_value_residual_learning": False,
}

_Kind = tuple[str, Callable[[Any], bool]]
_SIZE: _Kind = "a whole number above 0", lambda value: type(value) is int and value > 0
_FLAG: _Kind = "true or false", lambda value: type(value) is bool
_RATE: _Kind = "at least 0 and below 1", lambda value: type(value) in (int, float) and 0 <= value < 1
_NAME: _Kind = "a name", lambda value: type(value) is str


def _list_of(kind: _Kind) -> _Kind:
    return (
        f"a list, with each item {kind[0]}",
        lambda value: isinstance(value, list) and bool(value) and all(map(kind[1], value)),
    )


class _Loader(yaml.SafeLoader):
    """Builds plain values alone. A tuple becomes a list, and any other tag is refused."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if (tag := getattr(event, "tag", None)) not in (None, _TUPLE):
            problem = f"it has the tag {tag.replace('tag:yaml.org,2002:', '!!')}; only !!python/tuple is read"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
        return super().compose_node(parent, index)


_Loader.add_constructor(_TUPLE, _Loader.construct_sequence)


class _Section:
    """One section's options. Each is checked and struck off as it is taken."""

    def __init__(self, content: Mapping[str, Any], name: str) -> None:
        options = content.get(name) or {}
        if not isinstance(options, dict):
            raise UserError(f"{name} is {reprlib.repr(options)}, but must be a section of options.")
        self.name, self.left = name, dict(options)

    def take(self, key: str, kind: _Kind, default: Any = None) -> Any:
        if key not in self.left and default is None:
            raise UserError(f"It has no {self.name}.{key}. Give the config that came with the checkpoint.")
        if not kind[1](value := self.left.pop(key, default)):
            raise UserError(f"{self.name}.{key} is {reprlib.repr(value)}, but must be {kind[0]}.")
        return value


def read_config(path: PathLike, mel_bands: bool = True) -> Model:
    """The model that a config describes, without weights. `mel_bands` serves where it names no bands."""
    content = _read_yaml(path)
    try:
        return _model(content, mel_bands)
    except UserError as error:
        raise UserError(f"Cannot use {path}. {error}") from None


def _read_yaml(path: PathLike) -> dict[str, Any]:
    text = "\n".join(read_lines(path))
    try:
        content = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise UserError(f"Cannot read {place}: {cause}. Correct it, or download the config again.") from error
    if not isinstance(content, dict) or not content.get("model"):
        raise UserError(f"{path} has no model section. Give the YAML config that came with the checkpoint.")
    return content


def _model(content: Mapping[str, Any], mel_bands: bool) -> Model:
    audio, model, training, inference = (
        _Section(content, name) for name in ("audio", "model", "training", "inference")
    )
    mel = "num_bands" in model.left or (mel_bands and "freqs_per_bands" not in model.left)
    _check_known(model, mel)
    rate = audio.take("sample_rate", _SIZE, 44100)
    segment = (inference if "chunk_size" in inference.left else audio).take("chunk_size", _SIZE)
    n_fft, hop = model.take("stft_n_fft", _SIZE, 2048), model.take("stft_hop_length", _SIZE, 512)
    if (window := model.take("stft_win_length", _SIZE, 2048)) != n_fft:
        raise UserError(f"model.stft_win_length is {window}, but only stft_n_fft ({n_fft}) is supported.")
    sources, estimated = _sources(training)
    if (stems := model.take("num_stems", _SIZE, 1)) != len(estimated):
        raise UserError(
            f"model.num_stems is {stems}, but training.instruments and target_instrument ask for "
            f"{len(estimated)}: {', '.join(estimated)}. Correct one of them."
        )
    overlap = min(1 - 1 / inference.take("num_overlap", _SIZE, 2), 0.5)
    stored = {
        "sample_rate": rate,
        "stft": {"n_fft": n_fft, "hop": hop, "frames": -(-segment // hop) + 1},
        "model": {**_network(model, mel, rate), "segment": segment, "overlap": overlap},
    }
    check_config(config := restore_config(stored))
    try:
        check_sizes(config, max_words=1, weights=HIGHEST_RATE)  # No field is larger than a rate.
    except ValueError as error:
        raise UserError(f"No model file could hold it: {error}.") from None
    described = Model(config, sources, estimated, (Task.separate,))
    described.network()  # It checks that the fields suit each other.
    return described


def _check_known(model: _Section, mel: bool) -> None:
    for key, off in _OFF.items():
        if (value := model.left.pop(key, off)) != off:
            raise UserError(f"model.{key} is {reprlib.repr(value)}, which is not supported.")
    others = ("num_stems", "stft_n_fft", "stft_hop_length", "stft_win_length", *_IGNORED)
    bands = ("num_bands", "sample_rate") if mel else ("freqs_per_bands",)
    if unknown := [str(key) for key in model.left if key not in (*_fields(mel), *bands, *others)]:
        raise UserError(
            f"It has the unknown option{'s' * (len(unknown) > 1)} model.{', model.'.join(unknown)}. "
            "Of MSST's networks, bs_roformer and mel_band_roformer can be imported."
        )


def _fields(mel: bool) -> dict[str, tuple[str, _Kind, Any]]:
    """For each option: the network's field, the kind of value, and MSST's default."""
    dropout = 0.1 if mel else 0.0
    return {
        "dim": ("dim", _SIZE, None),
        "depth": ("depth", _SIZE, None),
        "stereo": ("stereo", _FLAG, False),
        "time_transformer_depth": ("time_layers", _SIZE, 2),
        "freq_transformer_depth": ("band_layers", _SIZE, 2),
        "heads": ("heads", _SIZE, 8),
        "dim_head": ("head_dim", _SIZE, 64),
        "skip_connection": ("skip_connections", _FLAG, False),
        "mask_estimator_depth": ("mask_layers", _SIZE, 1 if mel else 2),
        "mlp_expansion_factor": ("mask_expansion", _SIZE, 4),
        "zero_dc": ("zero_dc", _FLAG, True),
        "attn_dropout": ("attention_dropout", _RATE, dropout),
        "ff_dropout": ("feed_forward_dropout", _RATE, dropout),
    }


def _network(model: _Section, mel: bool, rate: int) -> dict[str, Any]:
    fields = {field: model.take(key, kind, default) for key, (field, kind, default) in _fields(mel).items()}
    fields |= {field: float(fields[field]) for field in ("attention_dropout", "feed_forward_dropout")}
    if not mel:
        widths = model.take("freqs_per_bands", _list_of(_SIZE), list(PAPER_WIDTHS))
        return {"name": "bs_roformer", **fields, "band_widths": widths}
    fields["mask_layers"] += 1  # For mel bands, MSST counts only the hidden layers.
    if (mel_rate := model.take("sample_rate", _SIZE, 44100)) != rate:
        fields["mel_rate"] = mel_rate
    return {"name": "mel_roformer", **fields, "band_count": model.take("num_bands", _SIZE, 60)}


def _sources(training: _Section) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """All the sources, and those that the network estimates."""
    sources = estimated = tuple(map(_source_name, training.take("instruments", _list_of(_NAME))))
    if training.left.get("target_instrument"):
        estimated = (_source_name(target := training.take("target_instrument", _NAME)),)
        if estimated[0] not in sources:
            raise UserError(f"training.target_instrument is '{target}'. Add it to training.instruments.")
    if len(sources) == 1:  # Or an edit of that one would be an edit of the whole mixture.
        sources += ("rest" if sources == ("other",) else "other",)
    try:
        grammar = Grammar(sources)
        for source in sources:
            grammar.parse(f"mute {source}")
    except UserError as error:
        raise UserError(f"A description could not name each of training.instruments: {error}") from None
    return sources, estimated


def _source_name(instrument: str) -> str:
    """A name for descriptions and for files: "No Drum-Bass" becomes no_drum_bass."""
    return "_".join(re.findall(r"[^\W_]+", instrument.casefold()))
