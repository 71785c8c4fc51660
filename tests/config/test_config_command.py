import json
import re

import pytest

from amssjax.cli.main import main
from amssjax.config import checks, load_config, preset, preset_names
from amssjax.effects.paper.taught import EXTRA_TASKS
from amssjax.errors import UserError
from amssjax.language import PAPER_TASKS
from amssjax.workflows.sweeps.plan import plan_trials

RATE = "train.learning_rate"


@pytest.fixture
def printed(tmp_path, capsys):
    def run(*arguments):
        assert main(["config", *map(str, arguments)]) == 0
        (tmp_path / "printed.json").write_text(capsys.readouterr().out)
        return tmp_path / "printed.json"

    return run


@pytest.fixture
def python_file(tmp_path):
    def write(line, base="tiny"):
        lines = ["from amssjax.config import preset", "def get_config():", f" c = preset({base!r})"]
        (tmp_path / "mine.py").write_text("\n".join([*lines, f" {line}", " return c"]))
        return tmp_path / "mine.py"

    return write


def test_the_list_has_each_presets_network_and_first_line(printed):
    rows = {line.split()[0]: line.split(maxsplit=2)[1:] for line in printed().read_text().splitlines()}
    assert list(rows) == preset_names()
    assert rows["tiny"][0] == "amss_net"
    assert rows["tiny"][1].startswith("A toy AMSS-Net")


@pytest.mark.parametrize("name", ["tiny", "latent_mixer_tiny", "htdemucs", "bs_roformer", "transformer_rms"])
def test_the_printed_json_is_the_same_config(printed, name):
    then = load_config(name, {"seed": "7"})
    assert repr(load_config(printed(name, "--config.seed=7")).to_dict()) == repr(then.to_dict())


def test_a_printed_sweep_has_the_same_trials_and_keeps_its_overrides(printed, python_file):
    sweep = {"variants": [{"name": "a"}, {"name": "b", "preset": "demo"}], "seeds": range(2)}
    file = python_file(f"c.sweep = {sweep | {'shared': {'train.steps': 5}}!r}")
    trials = plan_trials(printed(file, "--config.train.steps=9"))
    assert [t.fingerprint for t in trials] == [t.fingerprint for t in plan_trials(file, {"train.steps": "9"})]
    assert {trial.config.train.steps for trial in trials} == {9}


def test_json_may_be_short_dotted_and_from_another_editor(tmp_path):
    text = '{"model": {"name": "latent_mixer", "widths": [32.0], "echo_frames": 9},\r\n'
    text += '"train.steps": 1e3, "train": {"clip_norm": 2}}'
    (tmp_path / "a.JSON").write_text(text, encoding="utf-16")
    config = load_config(tmp_path / "a.JSON")
    assert repr((config.train.steps, config.train.clip_norm, config.train.batch_size)) == "(1000, 2.0, 64)"
    assert repr((config.model.widths, config.model.echo_frames)) == "((32,), 9.0)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"seed": 1,', "is not JSON"),
        ('"seed": 1, "seed": 2', "sets seed twice"),
        ('"train.steps": 1, "train": {"steps": 2}', "sets train.steps twice"),
        ('"seed": null', "seed is None, but must be a whole number"),
        ('"seed": 1.5', "seed is 1.5"),
        ('"seed": {"a": 1}', "'seed.a', which is no config key"),
        ('"train": 3', "train is 3, but must be a section"),
        ('"train": {"stpes": 3}', "Did you mean 'steps'"),
        ('"train": {"freeze": "encoder"}', "must be a list, each text"),
        ('"model.channels": "8"', "model.channels is '8', but must be a whole number"),
        ('"model.chanels": 8', "Did you mean 'channels'"),
    ],
)
def test_a_mistake_in_json_is_named(tmp_path, text, message):
    (tmp_path / "a.json").write_text(f'{{"model": {{"name": "amss_net"}}, {text}}}')
    with pytest.raises(UserError, match=re.escape(message)):
        load_config(tmp_path / "a.json")


@pytest.mark.parametrize(
    "line", ["seed = None", "train.steps = True", "data = None", "model.heads = None", "data.gain = (0, 'a')"]
)
def test_a_wrong_type_in_a_python_file_writes_nothing(python_file, tmp_path, capsys, line):
    command = ["train", "--corpus", "builtin", "--workdir", str(tmp_path / "run")]
    assert main([*command, "--config", str(python_file(f"c.{line}"))]) == 2
    assert f"{line.split()[0]} is " in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_no_key_takes_a_value_of_another_type():
    for name in ("tiny", "mel_roformer"):
        config = preset(name)
        sections = [config.model] + [config, config.stft, config.data, config.train] * (name == "tiny")
        for section in sections:
            for key, old in list(section.items()):
                for wrong in (float("nan"), 1.5 if isinstance(old, str) else "1", ((None,), object())):
                    with section.ignore_type():
                        section[key] = wrong
                        with pytest.raises(UserError, match=key):
                            checks.check_config(config)
                        section[key] = old


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(([name, "--config.data.tasks=nonsense"], "no task 'nonsense'") for name in ("tfc_tdf", "htdemucs")),
        (["tiny", "--config.model.heads=0"], "model.heads is 0, but must be above 0"),
        (["tiny", "--config.model.heads=3"], "multiple of model.heads=3"),
        (["htdemucs", "--config.model.segment=0"], "model.segment is 0"),
        (["htdemucs", "--config.model.layers=-1"], "must be 0 or more"),
        (["htdemucs", "--config.model.hop=4"], "no config key 'model.hop'"),
        (["tiny", "--config.train.loss=l7"], "train.loss cannot be 'l7'"),
        (["tiny", "--config.sweep.grid.model.heads=2,3"], "In the trial heads=3"),
        (["tiny", "--config.sweep.gird.seed=2,3"], "Did you mean 'grid'"),
        (["--config.seed=1"], "Name the config"),
    ],
)
def test_the_command_prints_no_config_that_cannot_train(capsys, arguments, message):
    assert main(["config", *arguments]) == 2
    out, err = capsys.readouterr()
    assert (out, message in err) == ("", True), err


def test_the_tasks_are_those_that_can_be_taught():
    assert (*PAPER_TASKS, *EXTRA_TASKS) == checks.TASKS


def test_a_legitimate_zero_and_an_unlisted_field_pass(printed):
    assert "cross_first" not in preset("htdemucs_small").model
    file = printed("htdemucs_small", "--config.model.residual_layers=0", "--config.model.cross_first=true")
    assert (
        json.loads(file.read_text())["model"].items() >= {"residual_layers": 0, "cross_first": True}.items()
    )


def test_a_sweep_needs_no_file():
    flags = {f"sweep.grid.{RATE}": "1e-3,2e-3", "sweep.grid.model.remat": "true,false", "sweep.seeds": "4"}
    flags |= {
        "sweep.random.train.clip_norm": "uniform,1,2",
        "sweep.draws": "1",
        "sweep.shared.train.steps": "1e2",
    }
    trials = plan_trials("tiny", flags)
    found = {(t.config[RATE], t.config.model.remat, t.config.seed, t.config.train.steps) for t in trials}
    assert found == {(rate, remat, 4, 100) for rate in (1e-3, 2e-3) for remat in (True, False)}
    assert all(1 <= trial.config.train.clip_norm <= 2 for trial in trials)


@pytest.mark.parametrize(
    "line",
    [
        f"c.sweep = {{'grid': {{'{RATE}': (0.1, 0.2)}}}}",
        f"c.sweep.grid = {{'{RATE}': (0.1, 0.2)}}",
        f"c.sweep.grid['{RATE}'] = (0.1, 0.2)",
    ],
)
def test_a_grid_takes_dotted_keys(python_file, line):
    file = python_file(line, "tiny_sweep")
    assert [trial.config[RATE] for trial in plan_trials(file)] == [0.1, 0.2]
    assert [trial.config[RATE] for trial in plan_trials(file, {f"sweep.grid.{RATE}": "0.3"})] == [0.3]
