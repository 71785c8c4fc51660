"""Keeps what a release offered importable where it was. Nothing inside the package uses these names."""

import functools
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import pkgutil
import sys
from collections.abc import Sequence
from types import CodeType, ModuleType
from typing import Any

# On each line: a former package, a present one, and the modules that moved, as NAME or FORMER=PRESENT.
_MOVES = """
amssjax amssjax.runtime cores lease
amssjax.audio amssjax.audio.metadata provenance riff_tags tags
amssjax.audio amssjax.audio.recovery chunks containers frames matroska mp3_header ogg_pages sections
amssjax.audio amssjax.audio.recovery signatures timing
amssjax.cli amssjax.cli.editing activity edit generate proposals recordings render separate serve
amssjax.cli amssjax.cli.scoring evaluate fad inspect
amssjax.cli amssjax.cli.training bench compile config demo prepare sweep train
amssjax.cli amssjax.cli.weights export import import_lasaft models
amssjax.dsp amssjax.effects.paper effects=responses
amssjax.editing amssjax.dsp streams
amssjax.editing amssjax.editing described=direct mixed=remixing separated=remixing session=editor
amssjax.editing amssjax.editing.inference chunking high_band runner separation silence
amssjax.editing amssjax.families.diffusion sampling
amssjax.editing amssjax.effects convolution span
amssjax.editing amssjax.families.unet lasaft=importer
amssjax.editing amssjax.weights lasaft_checkpoint=torch_file model_file
amssjax.effects amssjax.effects keyed=effect
amssjax.effects amssjax.effects.dynamics compress de_ess duck makeup=compress
amssjax.effects amssjax.effects.level fade gain mute=gain normalise separate=gain
amssjax.effects amssjax.effects.paper paper_filter=effects paper_gain=effects paper_pan=effects
amssjax.effects amssjax.effects.paper paper_reverb=effects responses taught
amssjax.effects amssjax.effects.space dereverb=reverb echo pan=stereo reverb width=stereo
amssjax.effects amssjax.effects.tone bell=equaliser distort equaliser filter pitch shelf=equaliser
amssjax.evaluation amssjax.evaluation.measures detection fad metrics mfcc official speech_embedding
amssjax.evaluation amssjax.evaluation.reports page published report tables
amssjax.language amssjax.effects edit
amssjax.language amssjax.language reader=grammar
amssjax.language amssjax.language.everyday choice clause conflicts context declined diagnosis fit
amssjax.language amssjax.language.everyday meaning parser reference request splitting timing
amssjax.language amssjax.language.everyday.rules commands=shapes lexicon sentences shapes
amssjax.language amssjax.language.paper canonical rewording rules=canonical
amssjax.language amssjax.language.phrases levels=level
amssjax.models amssjax.families.amss_net amss_net=network glove pass_through
amssjax.models amssjax.families.conv_tasnet conv_tasnet=network
amssjax.models amssjax.families.demucs demucs=network
amssjax.models amssjax.families.latent_mixer latent_mixer=network
amssjax.models amssjax.families.transformer transformer=network transformer_ssl=speech
amssjax.models amssjax.families.unet unet=network
amssjax.models amssjax.families.voice voice=network
amssjax.models amssjax.runtime compilation
amssjax.models.blocks amssjax.families.amss_net description latent_sources
amssjax.models.blocks amssjax.families.latent_mixer bands frame_filters residual
amssjax.models.blocks amssjax.families.unet condition estimation
amssjax.models.diffusion amssjax.families.diffusion domains layers network sampler separator unet
amssjax.models.htdemucs amssjax.families.htdemucs convolutions layers network spectrogram transformer
amssjax.models.kernels amssjax.models.kernels fusion=products winograd=tiled
amssjax.models.lass amssjax.families.lass codebook codec convolutions likelihoods network prior search
amssjax.models.roformer amssjax.families.roformer bands layers network projections
amssjax.objectives amssjax.families.diffusion denoising=recipe
amssjax.objectives amssjax.families.lass codec=codec_recipe priors=recipe
amssjax.objectives amssjax.families.latent_mixer latent_sources=recipe
amssjax.objectives amssjax.families.voice detection=recipe
amssjax.objectives amssjax.recipes all_sources=stems augmented=augment stems=recipe variations=augment
amssjax.objectives amssjax choice=former_recipes
amssjax.objectives amssjax.recipes.edits one_edit=recipe
amssjax.objectives amssjax.recipes.losses every_edit losses=weighted spectral_losses=spectral
amssjax.objectives amssjax.recipes.losses waveform_losses=waveform
amssjax.reading amssjax.proposals amounts bank download encoder head multilingual proposing times training
amssjax.reading amssjax.proposals wording
amssjax.runtime amssjax.files bucket bucket_path
amssjax.training amssjax objectives=former_recipes
amssjax.training amssjax.recipes.losses every_edit losses=spectral
amssjax.training amssjax.runtime leader lock
amssjax.training amssjax.training.estimates costs flops hlo slices
amssjax.training amssjax.training.storage checkpoints logs migrations orbax_files packing scores stages
amssjax.training amssjax.training.storage stores workdir
amssjax.weights amssjax.families.htdemucs demucs=importer demucs_arguments demucs_tensors
amssjax.weights amssjax.families.roformer msst=importer msst_config
amssjax.weights amssjax.families.unet lasaft=importer
amssjax.workflows amssjax curriculum=former_recipes hearing=former_recipes speech_model=former_recipes
amssjax.workflows amssjax.runtime hosts
amssjax.workflows amssjax.workflows.editing activity activity_scores edit folders former_activity generate
amssjax.workflows amssjax.workflows.editing naming recordings render separate
amssjax.workflows amssjax.workflows.scoring evaluate fad inspect
amssjax.workflows amssjax.workflows.sweeps sweep sweep_plan=plan sweep_plot=plot sweep_results=results
amssjax.workflows amssjax.workflows.sweeps sweep_space=space
amssjax.workflows amssjax.workflows.training bench compile configs demo fine_tuning prepare train
amssjax.workflows amssjax.workflows.weights export import_checkpoint import_lasaft
data_pipelines amssjax.families.latent_mixer latents=synthesis
data_pipelines amssjax.recipes.edits distortion edit_sets shortcuts triples
data_pipelines amssjax.recipes reverbs=rooms
data_pipelines data_pipelines.batches crops feed foreground odds
data_pipelines data_pipelines.corpora blend checksums corpus grouping heard labels layout names overlaps
data_pipelines data_pipelines.corpora shares tracks unpaired
data_pipelines data_pipelines.corpora.checks estimates mixtures notes plausibility screening sums
data_pipelines data_pipelines.store buckets builder chunks prepare prepared
data_pipelines.layouts data_pipelines.corpora.layouts by_stem dsd100 folder medleydb metadata mir1k moisesdb
data_pipelines.layouts data_pipelines.corpora.layouts slakh song_folder stem_file
"""
MODULES = {
    f"{former}.{name.partition('=')[0]}": f"{present}.{name.rpartition('=')[2]}"
    for former, present, *names in map(str.split, _MOVES.strip().splitlines())
    for name in names
}

# Packages that are gone. Each stands empty, but for its modules above and its names below.
PACKAGES = (
    "amssjax.models.diffusion",
    "amssjax.models.htdemucs",
    "amssjax.models.lass",
    "amssjax.models.roformer",
    "amssjax.objectives",
    "amssjax.reading",
    "data_pipelines.layouts",
)

# Under each module's present name: what it no longer defines, and where that is now.
NAMES: dict[str, dict[str, str]] = {
    "amssjax.audio.decoders": {
        "Ffmpeg": "amssjax.audio.ffmpeg:Ffmpeg",
        "open_decoder": "amssjax.audio.joining:open_decoder",
    },
    "amssjax.dsp.streams": {
        "Tape": "amssjax.dsp.streams:BlockQueue",
    },
    "amssjax.editing.activity": {
        "detect": "amssjax.workflows.editing.former_activity:detect",
    },
    "amssjax.workflows.editing.activity": {
        "find_activity": "amssjax.workflows.editing.former_activity:find_activity",
    },
    "amssjax.editing.direct": {
        "Described": "amssjax.editing.direct:DirectEditing",
    },
    "amssjax.editing.editor": {
        "LOWEST_RATE": "amssjax.editing.signals:LOWEST_RATE",
        "HIGHEST_RATE": "amssjax.editing.signals:HIGHEST_RATE",
    },
    "amssjax.editing.inference.high_band": {
        "Treatment": "amssjax.editing.inference.high_band:BandRule",
    },
    "amssjax.editing.remixing": {
        "Estimator": "amssjax.editing.stems:Estimator",
        "Mixed": "amssjax.editing.remixing:Remixing",
        "Separated": "amssjax.editing.remixing:Remixing",
    },
    "amssjax.effects.paper.responses": {
        "render": "amssjax.effects.render:render",
        "REVERBS": "amssjax.effects.tasks:REVERBS",
    },
    "amssjax.evaluation.excerpts": {
        "illustrated_rows": "builtins:list",
    },
    "amssjax.evaluation.rows": {
        "Recording": "amssjax.evaluation.rows:StemTrack",
    },
    "amssjax.evaluation.scoring": {
        "Sheet": "amssjax.evaluation.scoring:Scorecard",
    },
    "amssjax.models.kernels.products": {
        "apart": "amssjax.models.kernels.products:unfused",
    },
    "data_pipelines.corpora.tracks": {
        "Recording": "data_pipelines.corpora.tracks:StoredSong",
    },
    "amssjax.families.latent_mixer.synthesis": {"Room": "amssjax.families.latent_mixer.synthesis:ReverbPlan"},
    "amssjax.recipes.augment": {"Augmented": "amssjax.recipes.recipe:Recipe"},
    "amssjax.recipes.recipe": {"StemObjective": "amssjax.recipes.recipe:Recipe"},
    "amssjax.recipes.edits.edit_sets": {
        "Rooms": "amssjax.families.latent_mixer.synthesis:ReverbPlans",
        "RoomSynthesiser": "amssjax.former_recipes:room_synthesiser",
        "SetSynthesiser": "amssjax.former_recipes:set_synthesiser",
    },
    "amssjax.recipes.rooms": {
        "LatentsInRooms": "amssjax.former_recipes:latents_in_rooms",
        "TriplesInRooms": "amssjax.former_recipes:triples_in_rooms",
    },
    "amssjax.former_recipes": {
        "make_curriculum": "amssjax.former_recipes:Curriculum",
        "Batch": "amssjax.training.objective:Batch",
        "Objective": "amssjax.training.objective:Objective",
        "Outcome": "amssjax.training.objective:Outcome",
    },
    "amssjax.training.loop": {
        "catching_sigterm": "amssjax.runtime.sigterm:catching_sigterm",
    },
}

# Under each module's present name: the modules that took over some of its names, unchanged.
HEIRS: dict[str, tuple[str, ...]] = {
    "amssjax.config.networks": ("amssjax.former_recipes",),
    "amssjax.models.registry": ("amssjax.config.networks", "amssjax.former_recipes"),
    "amssjax.models.spectral": ("amssjax.former_recipes",),
    "amssjax.weights.wav2vec2": ("amssjax.families.transformer.recipe",),
    "amssjax.effects.edit": ("amssjax.effects.tasks", "amssjax.effects.paper.taught"),
    "amssjax.effects.paper": ("amssjax.effects.paper.terms",),
    "amssjax.language.phrases.level": ("amssjax.language.phrases.tone",),
    "amssjax.reading": ("amssjax.proposals",),
    "data_pipelines.layouts": ("data_pipelines.corpora.layouts",),
}


class _Alias(importlib.abc.Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return compile(
            f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__')", name, "exec"
        )


class _Vacated(importlib.abc.Loader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(_look_up, module.__name__)


class _WithFormerNames(importlib.machinery.SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _Vacated().exec_module(module)


def _look_up(module: str, name: str) -> Any:
    if name in NAMES.get(module, ()):
        return pkgutil.resolve_name(NAMES[module][name])
    # Python asks a package for each of its modules before importing it, and must not be led to an heir then.
    if not name.startswith("_") and not _has_module(module, name):
        for heir in map(importlib.import_module, HEIRS.get(module, ())):
            if name in vars(heir):
                return vars(heir)[name]
    raise AttributeError(f"module '{module}' has no attribute '{name}'")


def _has_module(package: str, name: str) -> bool:
    return "__path__" in vars(sys.modules[package]) and bool(importlib.util.find_spec(f"{package}.{name}"))


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name in MODULES:
            return importlib.machinery.ModuleSpec(name, _Alias())
        if name in PACKAGES:
            return importlib.machinery.ModuleSpec(name, _Vacated(), is_package=True)
        spec = (
            importlib.machinery.PathFinder.find_spec(name, path) if name in NAMES or name in HEIRS else None
        )
        if spec and spec.origin:
            spec.loader = _WithFormerNames(name, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
