"""Every full-size preset's training step lowers for CUDA, with the attention that a GPU should get."""

import jax
import pytest

from amssjax.config import load_config, preset_names
from amssjax.models.kernels import attention
from amssjax.workflows.training import compile as compiling
from tests.gpu import attention_kernels, pretend_gpu

FULL_SIZE = [name for name in preset_names() if not name.endswith(("small", "tiny", "sweep"))]

# By network: the kernel with the preset's dropout, and without. The latent mixer's attention has a bias.
FUSED = {
    "bs_roformer": ("triton", "cudnn"),
    "mel_roformer": ("triton", "cudnn"),
    "htdemucs": ("triton", "cudnn"),
    "latent_mixer": ("triton", "triton"),
    "msdm": ("cudnn", "cudnn"),
}


def dropouts(name):
    return [key for key, rate in load_config(name).model.items() if key.endswith("dropout") and rate]


def cases():
    for name in FULL_SIZE:
        yield pytest.param(name, False, id=name, marks=pytest.mark.slow)
        if dropouts(name):
            marks = () if name == "bs_roformer" else pytest.mark.slow
            yield pytest.param(name, True, id=f"{name}-without_dropout", marks=marks)


@pytest.mark.parametrize(("name", "without_dropout"), list(cases()))
def test_the_step_lowers_for_cuda(name, without_dropout, monkeypatch):
    pretend_gpu(monkeypatch)
    recipe = compiling._recipe

    def for_a_gpu(config, sources, _):
        built = recipe(config, sources, "gpu")  # Finding the state's shapes may take plain attention.
        monkeypatch.setattr(attention, "_plain", lambda *_: pytest.fail("Some attention is not fused."))
        return built

    monkeypatch.setattr(compiling, "_recipe", for_a_gpu)
    rates = {f"model.{key}": 0.0 for key in dropouts(name) if without_dropout}
    config = load_config(name, {"train.fsdp": 1, **rates})
    text = compiling.trace_step(config, jax.devices()[:1]).lower(lowering_platforms=("cuda",)).as_text()
    due = {FUSED[config.model.name][without_dropout]} if config.model.name in FUSED else set()
    assert attention_kernels(text) == due
    assert "xbf16>" in text
