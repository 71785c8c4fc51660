"""A TDF for each source, FiLM in the encoder, and the silence correction, against their equations."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import amssjax
from amssjax.config import load_config
from amssjax.evaluation.analyses.tdf import frequency_maps
from amssjax.families.unet.condition import SwitchedTDF
from amssjax.families.unet.network import ConditionedUNet, DedicatedUNet
from amssjax.models.kernels.layout import Layout
from amssjax.models.registry import build_network
from amssjax.recipes.recipe import untrained_model
from amssjax.training.state import abstract_variables
from amssjax.weights.model_file import save_model
from amssjax.weights.transfer import plan_transfer
from tests.families.test_family import as_complex, close, normal, random_variables, trace

SIZES = {"channels": 2, "layers": 1, "depth": 1, "min_hidden": 3}
SOURCES = np.array([[2], [0]])


def toy(preset, sources=("fish", "sea")):
    overrides = {f"model.{key}": value for key, value in SIZES.items()}
    config = load_config(preset, overrides | {"stft.n_fft": 16, "stft.hop": 8, "stft.frames": 4})
    model = untrained_model(config, sources)
    variables = random_variables(model.network(), normal(1, 4, 9, 4), np.zeros((1, 1), np.int32))
    return dataclasses.replace(model, variables=variables)


def tdf_by_hand(variables, x, source):
    own = jax.tree.map(lambda stacked: stacked[source], variables)
    for n in range(2):
        norm = own["params"]["tdf"][f"norm_{n}"] | own["batch_stats"]["tdf"][f"norm_{n}"]
        x = (own["params"]["tdf"][f"kernel_{n}"].T @ x - norm["mean"]) / np.sqrt(norm["var"] + 1e-5)
        x = np.maximum(x * norm["scale"] + norm["bias"], 0)
    return x


@pytest.mark.parametrize("layout", [Layout.PLAIN, pytest.param(Layout.TILED, marks=pytest.mark.slow)])
def test_every_block_adds_the_tdf_of_the_source_that_is_asked_for(layout):
    network = ConditionedUNet(conditions=3, transform="switched_tdf", embedding=2, layout=layout, **SIZES)
    variables, _, calls = trace(network, normal(2, 4, 9, 4), SOURCES, deepest=1)
    for name in ("encoder_0", "middle", "decoder_0"):
        own = {kind: tree[f"{name}_switch"] for kind, tree in variables.items()}
        for x, found, (source,) in zip(calls[name][1], calls[f"{name}_switch"][1], SOURCES, strict=True):
            close(found, x + tdf_by_hand(own, x, source))
    close(calls["last"][0][0], calls["decoder_0_switch"][1])


@pytest.mark.slow
def test_in_training_only_the_tdfs_of_the_sources_in_the_batch_learn():
    block = SwitchedTDF(sources=3, bottleneck=2, min_hidden=3, layout=Layout.TILED, train=True)
    x = normal(2, 4, 8, 2)
    variables = random_variables(block, x, SOURCES)
    loss = jax.grad(lambda v: jnp.square(block.apply(v, x, SOURCES, mutable=["batch_stats"])[0]).sum())
    for gradient in jax.tree.leaves(jax.jit(loss)(variables)["params"]):
        assert [bool(np.any(row)) for row in np.asarray(gradient)] == [True, False, True]


@pytest.mark.slow
def test_four_sources_have_four_times_the_tdfs():
    model = untrained_model(load_config("cunet_switched_tdf"), ("vocals", "drums", "bass", "other"))
    without, with_one = 720_676, 1_069_508  # From the authors' code.
    count = sum(leaf.size for leaf in jax.tree.leaves(abstract_variables(model)["params"]))
    assert count == without + 4 * (with_one - without)


def test_a_tdf_follows_its_source_into_fine_tuning_and_inspect_shows_their_mean():
    old, new = (
        toy("cunet_switched_tdf_small", names) for names in (("fish", "sea"), ("boat", "sea", "wind"))
    )
    carried = plan_transfer(old, new, abstract_variables(new))(lambda: new.variables)
    before, after = (tree["params"]["middle_switch"]["tdf"] for tree in (old.variables, carried))
    np.testing.assert_array_equal(after["kernel_0"][1], before["kernel_0"][1])
    products = [first @ second for first, second in zip(before["kernel_0"], before["kernel_1"], strict=True)]
    close(frequency_maps(old.variables)["middle_switch/tdf"], np.mean(products, axis=0).T)


def test_film_in_the_encoder_reaches_only_the_encoders():
    options = SIZES | {"depth": 2, "embedding": 2, "modulation": "film", "modulated": "encoder"}
    _, _, calls = trace(
        ConditionedUNet(conditions=3, transform="none", **options), normal(2, 4, 9, 4), SOURCES
    )
    for level, (gamma, beta) in enumerate(calls["generator"][1]):
        name = f"encoder_{level}"
        close(calls[name][1], gamma[:, None] * calls[f"{name}/tfc"][1] + beta[:, None, None])
    for name in ("middle", "decoder_0", "decoder_1"):
        close(calls[name][1], calls[f"{name}/tfc"][1])


@pytest.mark.parametrize(
    "network",
    [
        ConditionedUNet(conditions=3, transform="none", embedding=2, **SIZES),
        DedicatedUNet(conditions=1, transform="none", estimation="direct_magnitude", **SIZES),
    ],
    ids=["complex", "magnitude"],
)
def test_the_correction_subtracts_the_output_for_silence(network):
    mixture = normal(2, 4, 9, 4)
    variables, plain = random_variables(network, mixture, SOURCES), jax.jit(network.apply)
    variables["params"]["last"] = jax.tree.map(np.abs, variables["params"]["last"])  # A ReLU may follow.
    heard, artefact = (as_complex(np.asarray(plain(variables, x, SOURCES))) for x in (mixture, 0 * mixture))
    expected = heard - artefact
    if network.estimation == "direct_magnitude":
        expected = np.maximum(np.abs(heard) - np.abs(artefact), 0) * np.exp(
            1j * np.angle(as_complex(mixture))
        )
    corrected = jax.jit(network.clone(subtract_silence=True).apply)
    close(as_complex(np.asarray(corrected(variables, mixture, SOURCES))), expected)
    assert np.abs(corrected(variables, 0 * mixture, SOURCES)).max() < 1e-5 * np.abs(artefact).max()


def test_the_correction_leaves_training_as_it_is():
    network, inputs = DedicatedUNet(conditions=1, **SIZES), (normal(2, 4, 9, 4), SOURCES)
    variables = random_variables(network, *inputs)

    def program(network):
        return str(
            jax.make_jaxpr(lambda v: network.apply(v, *inputs, train=True, mutable=["batch_stats"]))(
                variables
            )
        )

    assert program(network.clone(subtract_silence=True)) == program(network)


def test_a_trained_model_takes_the_correction_as_a_setting(tmp_path):
    for preset in ("lasaft_gpocm_small", "tfc_tdf_small"):
        save_model(toy(preset, ("vocals", "drums")), tmp_path / preset)
    settings = {"subtract_silence": "true"}
    assert not amssjax.load(tmp_path / "lasaft_gpocm_small").model.network().subtract_silence
    assert amssjax.load(tmp_path / "lasaft_gpocm_small", settings=settings).model.network().subtract_silence
    with pytest.raises(amssjax.UserError, match="complex_mask keeps silence silent"):
        amssjax.load(tmp_path / "tfc_tdf_small", settings=settings)


@pytest.mark.parametrize(
    ("preset", "key", "value"),
    [("tfc_tdf", "transform", "switched_tdf"), ("cunet_film", "modulated", "middle")],
)
def test_a_value_that_cannot_work_is_named(preset, key, value):
    with pytest.raises(amssjax.UserError, match=f"model.{key} cannot be '{value}'"):
        build_network(load_config(preset, {f"model.{key}": value}), 2)


@pytest.mark.slow
def test_all_three_together_are_the_same_in_every_layout_and_with_remat():
    options = {"transform": "switched_tdf", "modulated": "encoder", "subtract_silence": True}
    network, inputs = ConditionedUNet(conditions=3, **options, **SIZES), (normal(2, 8, 9, 4), SOURCES)
    variables = random_variables(network, *inputs)
    plain = jax.jit(network.apply)(variables, *inputs)
    for layout in (Layout.TILED, Layout.FOLDED):
        close(jax.jit(network.clone(layout=layout, remat=True).apply)(variables, *inputs), plain)
