"""Trains a config on one corpus or several, or resumes its run."""

import contextlib
import copy
import dataclasses
import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from ml_collections import ConfigDict

from amssjax.config import restore_config
from amssjax.config.defaults import LATER_KEYS
from amssjax.config.families import recipe_class
from amssjax.errors import UserError
from amssjax.files import PathLike, as_path
from amssjax.recipes.recipe import make_recipe
from amssjax.runtime import leader
from amssjax.runtime.compilation import enable_cache, keep_freed_memory
from amssjax.runtime.gpu import set_up_training
from amssjax.runtime.sigterm import catching_sigterm
from amssjax.training import fitting
from amssjax.training.loop import Trainer
from amssjax.training.patterns import check_patterns
from amssjax.training.plateau import Plateau
from amssjax.training.sharding import make_mesh
from amssjax.training.state import (
    TrainState,
    abstract_state,
    abstract_variables,
    from_arrays,
    initial_state,
)
from amssjax.training.storage import scores
from amssjax.training.storage.checkpoints import Checkpoint, Checkpoints
from amssjax.training.storage.stages import stages_folder, with_stage
from amssjax.training.storage.tracker import check_installed
from amssjax.training.storage.workdir import Recorder, Workdir
from amssjax.weights.model_file import Model
from amssjax.workflows.training.feeding import make_data, read_corpora
from amssjax.workflows.training.fine_tuning import FineTuning
from amssjax.workflows.training.songs import Songs
from data_pipelines.batches.foreground import Foreground
from data_pipelines.blend import Blend, open_blend
from data_pipelines.corpora.shares import Locations

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class TrainResult:
    step: int
    finished: bool
    best_step: int | None
    best_score: float | None  # The validation loss, or minus the SDR: see `scores`.
    stopped: bool = False  # Whether a SIGTERM came.
    already_finished: bool = False  # Whether there was nothing left to train.
    scale: scores.Scale | None = None  # What `best_score` can be compared with.
    stage: str | None = None  # The earlier stage in which it stopped. `step` is then that stage's.


def train(
    config: ConfigDict,
    corpus: Locations,
    workdir: PathLike,
    *,
    data_dir: PathLike | None = None,
    groups: Sequence[str] = (),
    from_step: int | None = None,
) -> TrainResult:
    """Every process of the job calls this with the same arguments."""
    set_up_training(config.train.deterministic)
    enable_cache()
    keep_freed_memory()
    mesh = make_mesh(config.train)
    if config.train.tracker:
        leader.decide(lambda: check_installed(config.train.tracker))
    if "sweep" in config:
        _log.warning("This config is a sweep, and `train` runs only its base. `amssjax sweep` runs it all.")
    music = open_blend(corpus, groups, config.data.corpus_weights, config.data.studio_songs)
    music = _named_as_begun(music, workdir)
    if fault := music.validation_fault():
        raise UserError(fault)
    Foreground.of(config, music.sources)  # Refuses an unknown source before anything is written.
    config = recipe_class(config).settled(_as_begun(config, workdir), workdir)
    tuning = FineTuning(config, music.sources, workdir) if config.train.init_from else None
    music = tuning.view(music) if tuning else music
    recipe = make_recipe(tuning.config if tuning else config, music.sources)
    model, config, music = recipe.model, recipe.config, recipe.view(music)
    check_patterns(config.train, abstract_variables(model)["params"])
    if tuning:
        leader.decide(lambda: tuning.check(model))
    songs = Songs(model, music) if config.train.validation_tracks or config.train.select == "sdr" else None
    template = abstract_state(model)
    stage = None if tuning else recipe.earlier_stage()
    if stage and not leader.decide(lambda: Checkpoints(workdir).steps()):
        place = stages_folder(workdir) / stage.name
        if leader.is_leader():
            _log.info("The %s is trained first, in %s.", stage.name, place)
        own = copy.deepcopy(stage.config)
        own.train.update(select="loss", validation_tracks=0)  # A part of a model separates no song.
        result = train(own, corpus, place, data_dir=data_dir, groups=groups, from_step=from_step)
        if result.stopped or not result.finished:
            return TrainResult(
                result.step, False, None, None, result.stopped, stage=result.stage or stage.name
            )
        from_step = None

    def first_state(resumed: Checkpoint | None) -> TrainState:
        if resumed:
            return from_arrays(template, resumed.arrays)
        variables = tuning.variables(model) if tuning else recipe.first_variables(model)
        return initial_state(
            model, with_stage(variables, stages_folder(workdir) / stage.name) if stage else variables
        )

    with contextlib.ExitStack() as stack:
        folder: Workdir | None = None
        state: Future[TrainState] | None = None

        def open_workdir() -> int:
            nonlocal folder, state
            folder = Workdir(workdir, model, stack, from_step)
            # The first weights take up to half a minute, which passes while the step compiles.
            state = stack.enter_context(ThreadPoolExecutor(1)).submit(first_state, folder.resumed)
            return folder.step

        def await_state() -> None:
            """Every host raises its error."""
            leader.decide(lambda: state and int(state.result().step))

        def shared_state() -> TrainState:
            await_state()
            return leader.broadcast(state.result() if state else None, template)

        step, signalled = leader.decide(open_workdir), threading.Event()
        if not (already_finished := step >= config.train.steps):
            leader.decide(lambda: fitting.check_batch(recipe.training_spec(), config.train))
            if folder:
                _announce(model, step, music.all_notes)
            prepared = read_corpora(music, config, data_dir)
            for line in prepared.shares() if folder and len(music.corpora) > 1 else ():
                _log.info("%s", line)
            data = make_data(recipe, prepared, mesh, step + 1)
            if tuning or stage or recipe.start_can_fail:
                await_state()  # A user's mistake should not wait for the compiler.
            signalled = stack.enter_context(catching_sigterm())
            writing = stack.enter_context(contextlib.ExitStack())
            recorder: Recorder | None = None

            def start_recording() -> Plateau:
                nonlocal recorder
                assert folder is not None
                recorder = writing.enter_context(folder.recording(prepared.fingerprint))
                return folder.plateau(prepared.fingerprint)

            stored = Plateau(*leader.decide(start_recording))
            plateau = stored if config.train.schedule == "plateau" else None
            shapes = template.replace(step=np.int32(step))
            trainer = Trainer(recipe, config, mesh, shapes, data, recorder, plateau, songs, shared_state)
            step = trainer.run(str(as_path(workdir) / "tensorboard"), signalled)
            leader.decide(writing.close)
        finished = step >= config.train.steps
        best_step, best_score, scale = leader.decide(lambda: folder and _best(folder, finished))
    stopped = leader.anyone(signalled.is_set())
    return TrainResult(step, finished, best_step, best_score, stopped, already_finished, scale)


def _as_begun(config: ConfigDict, workdir: PathLike) -> ConfigDict:
    """Leaves off what the run's preset has turned on since it began, unless that was asked for by name."""
    later = [key for key in LATER_KEYS if config[key] and key not in config.train.own_settings]

    def off_so_far() -> dict[str, Any]:
        headers = Checkpoints(workdir).headers()
        stored = restore_config(headers[max(headers)]["config"]) if headers else config
        off = {key: stored[key] for key in later if not stored[key]}
        for key in off:
            _log.info("This run goes on without %s. --config.%s=%s adds it.", key, key, config[key])
        return off

    if later:
        config = copy.deepcopy(config)
        config.update_from_flattened_dict(leader.decide(off_so_far))
    return config


def _named_as_begun(music: Blend, workdir: PathLike) -> Blend:
    """Earlier releases called the reverb in a wet file `other` or `wet`, and their runs keep that name."""

    def begun() -> list[str]:
        headers = Checkpoints(workdir).headers()
        return headers[max(headers)]["sources"] if headers else []

    if "reverb" in music.sources:
        stored = set(leader.decide(begun))
        kept = {name: (name,) for name in music.sources if name != "reverb"}
        for former in ("other", "wet"):
            if former not in kept and stored == {*kept, former}:
                return music.joined({**kept, former: ("reverb",)})
    return music


def _best(folder: Workdir, finished: bool) -> tuple[int | None, float | None, scores.Scale | None]:
    if not (header := folder.best_header()):
        return None, None, None
    if finished and (warning := scores.verdict(header)):
        _log.warning("%s", warning)
    return header["step"], header["score"], scores.checkpoint_scale(header)


def _announce(model: Model, step: int, notes: Sequence[str]) -> None:
    for note in notes:
        _log.info("%s", note)
    _log.info(
        "%s %s: %s parameters, %d %s device(s) on %d host(s), sources %s.",
        f"Resuming after step {step} of" if step else "Training",
        model.config.model.name,
        f"{sum(leaf.size for leaf in jax.tree.leaves(abstract_variables(model)['params'])):,}",
        jax.device_count(),
        jax.default_backend(),
        jax.process_count(),
        ", ".join(model.sources),
    )
