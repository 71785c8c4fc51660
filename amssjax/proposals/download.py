"""The sentence encoder's files: fetched once into the hub's cache, and checked whenever they are opened."""

import logging
from pathlib import Path

from amssjax.errors import UserError
from amssjax.files import sha256
from amssjax.weights import hub
from amssjax.weights.published import Published

TOKENIZER, WEIGHTS = "tokenizer.json", "model.safetensors"
ENCODER = Published(
    "multilingual",
    "The sentence encoder of the multilingual reader",
    (),
    480,
    "under the Apache License 2.0",
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
    "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
    {
        TOKENIZER: "2c3387be76557bd40970cec13153b3bbf80407865484b209e655e5e4729076b8",
        WEIGHTS: "eaa086f0ffee582aeb45b36e34cdd1fe2d6de2bef61f8a559a1bbc9bd955917b",
    },
)

_log = logging.getLogger(__name__)


def encoder_files(model: Published = ENCODER) -> dict[str, Path]:
    """Where each file is. Those that are missing or damaged are downloaded, after a note of the size."""
    found = {name: path for name in model.files if (path := _local(model, name))}
    if missing := [name for name in model.files if name not in found]:
        _log.info(
            "The %s reader is a download of %g MB. Its weights are %s.",
            *(model.name, model.megabytes, model.terms),
        )
        found |= {name: _download(model, name) for name in missing}
    return found


def _local(model: Published, name: str) -> Path | None:
    import huggingface_hub

    if (given := model.inbox / name).is_file():
        if sha256(given) != model.files[name]:
            raise UserError(f"{given} has the wrong checksum. Delete it, or download it again.")
        return given
    cached = huggingface_hub.try_to_load_from_cache(model.repository, name, revision=model.revision)
    return Path(cached) if isinstance(cached, str) and _keep_if_right(Path(cached), model) else None


def _download(model: Published, name: str) -> Path:
    import huggingface_hub

    with hub.reaching(f"the {model.name} reader", hub.by_hand(model)):
        # One request without retries, so that being offline is noticed at once.
        huggingface_hub.get_hf_file_metadata(hub.address_of(model, name), timeout=hub.ANSWER_SECONDS)
        path = Path(huggingface_hub.hf_hub_download(model.repository, name, revision=model.revision))
    if not _keep_if_right(path, model):
        raise hub.Unavailable(
            f"The download of {name} has the wrong checksum, and was deleted. {hub.by_hand(model)}"
        )
    return path


def _keep_if_right(path: Path, model: Published) -> bool:
    """A wrong file is deleted, both the cache's link and its contents, or the client would reuse it."""
    if sha256(path) == model.files[path.name]:
        return True
    path.resolve().unlink()
    path.unlink(missing_ok=True)
    return False
