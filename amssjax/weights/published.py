"""The models that have a name: what each is, and its exact files."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

from amssjax.files import cache_folder

DEFAULT, BUILTIN = "htdemucs", "builtin"

_FOUR = ("drums", "bass", "other", "vocals")
_RESEARCH_ONLY = "for scientific purposes only (github.com/facebookresearch/demucs/issues/327)"


@dataclasses.dataclass(frozen=True)
class Published:
    """`files` has the SHA-256 of each file. Several make a bag, in which each gives one source, in order."""

    name: str
    summary: str
    sources: tuple[str, ...]
    megabytes: float
    terms: str
    repository: str = ""
    revision: str = ""
    files: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @property
    def path(self) -> Path:
        """The model file, once it has been downloaded and converted."""
        return (models_folder() if self.repository else Path(__file__).parent) / f"{self.name}.safetensors"

    @property
    def inbox(self) -> Path:
        """Where a user can put the files by hand."""
        return models_folder() / self.name


def models_folder() -> Path:
    return cache_folder() / "models"


_MODELS = (
    Published(
        "htdemucs",
        "Hybrid Transformer Demucs; the default",
        _FOUR,
        84,
        _RESEARCH_ONLY,
        "adefossez/HTDemucs",
        "cbc8a9b1a87023b7fd74e7b3412e6321c0eab003",
        {"955717e8.safetensors": "d9fa14133cfcc034a6758923bb3a8ca9f8dfd0b582134643bbf83f72c17576dd"},
    ),
    Published(
        "htdemucs_6s",
        "Adds guitar and piano",
        (*_FOUR, "guitar", "piano"),
        55,
        _RESEARCH_ONLY,
        "adefossez/HTDemucs-6s",
        "3c5ee475be622df764938de97e4281a7b07ffa58",
        {"5c90dfd2.safetensors": "d2a1745f0744721f6b8ca5bf469b67c651ea5ed1b52998cab033b2158609d411"},
    ),
    Published(
        "htdemucs_ft",
        "A fine-tuned network for each source; each takes its own pass",
        _FOUR,
        336,
        _RESEARCH_ONLY,
        "adefossez/HTDemucs-ft",
        "478be8a68f85418addd6f7baefd4be76522a4034",
        {
            "f7e0c4bc.safetensors": "2c85ab3c62dd6edd8e0b965e38b16fd1cdde357cc25de6b6bc9ce7c83f60925f",
            "d12395a8.safetensors": "5b01a97567ae9a3178a6236fb520251045c03eb8834bc8c24a4eec11d6c8fb56",
            "92cfc3b6.safetensors": "a241863551f30d01c42bd7b97da40839922ead3acb0f1fcab25682f55b4eeb59",
            "04573f0d.safetensors": "68854b0d7c2b3274723b5761f6fd9f5aec5f1bcd3f0de7c1669546fdb7871b7c",
        },
    ),
    Published(
        BUILTIN,
        "Small and much weaker: it has heard mostly synthetic music",
        ("vocals", "drums", "bass", "other"),
        7,
        "MIT, like the code",
    ),
)
PUBLISHED = {model.name: model for model in _MODELS}
