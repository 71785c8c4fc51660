"""The estimates of `amssjax compile`, from a program small enough to cost by hand."""

import dataclasses
import os
import subprocess
import sys

import jax
import pytest

from amssjax.cli.training.compile import _describe
from amssjax.config import load_config
from amssjax.evaluation.analyses.summary import count_blocks
from amssjax.recipes.recipe import untrained_model
from amssjax.training.estimates import costs, hlo
from amssjax.training.estimates.slices import find_slice
from amssjax.training.sharding import AXES
from amssjax.training.state import abstract_state
from amssjax.workflows.training.compile import MUSDB18_SOURCES, estimate, state_bytes

V5E = find_slice("v5e-16")
TEXT = """
%fused (p: f32[8]) -> f32[8] {
  ROOT %n = f32[8]{0} convolution(%p, %p), backend_config={"estimated_cycles":"1000"}
}
%body (s: (s32[], f32[8])) -> (s32[], f32[8]) {
  %f = f32[8]{0} fusion(%x), kind=kOutput, calls=%fused, FROM_TFC, backend_config={"estimated_cycles":"10"}
  %r = (f32[8]{0:T(128)}, bf16[2,3]{1,0}) all-reduce(%f, %g), to_apply=%add
}
%test (s: (s32[], f32[8])) -> pred[] {
  %c = s32[]{:T(128)} constant(7)
}
ENTRY %main (a: f32[8]) -> f32[8] {
  %w = (s32[], f32[8]{0}) while(%t), condition=%test, body=%body
  %big = f32[1000,1000]{1,0} parameter(0)
  %kernel = f32[8]{0} custom-call(%big), custom_call_target="tpu_custom_call", FROM_LOSS, DECLARED
  %silent = f32[1000,500]{1,0} custom-call(%big), custom_call_target="Other"
  %room = f32[1000,1000]{1,0} custom-call(), custom_call_target="AllocateBuffer"
  %early = (f32[1000,1000]{1,0}, u32[]) copy-start(%big)
  %late = f32[1000,1000]{1,0} copy-done(%early)
  %part = f32[1000,10]{1,0} reduce-scatter(%big), to_apply=%add
  ROOT %c = f32[8]{0} copy(%w), metadata={op_name="jit(step)/add"}, backend_config={"estimated_cycles":"5"}
}"""
for mark, text in {
    "FROM_TFC": 'metadata={op_name="jit(step)/transpose(jvp(AMSSNet))/encoder_0/tfc/norm_0/mul"}',
    "FROM_LOSS": 'metadata={op_name="jit(step)/jvp()/pallas_call"}',
    "DECLARED": 'backend_config={"cost_estimate":{"flops":"13107200","bytes_accessed":"54600"}}',
}.items():
    TEXT = TEXT.replace(mark, text)
KERNEL, SILENT = 100 + 100, 10_997  # A cycle does 131,072 FLOPs, or moves 545.6 bytes.


def test_cycles_count_each_trip_of_a_loop_and_every_custom_call():
    program = hlo.operations(TEXT)
    by_kind = costs.cycles_by(costs.kind_of, program, V5E.chip)
    assert by_kind == {"custom calls": KERNEL + SILENT, "products": 70, "copies": 5}
    assert hlo.collectives(program)["all-reduce"] == {"count": 7, "bytes": 7 * 44, "largest_elements": 8}
    assert hlo.unestimated(program) == {"all-reduce": 7, "copy": 1, "reduce-scatter": 1}


def test_the_report_follows_from_the_program_and_the_plain_network():
    config = load_config("tiny", {"train.batch_size": 32, "train.steps": 3_600_000, "model.remat": True})
    report, cycles = estimate(TEXT, config, V5E, 16), KERNEL + SILENT + 75
    assert list(report["cycles_by_block"].items()) == [
        ("(unnamed)", SILENT),
        ("(examples, transforms and loss)", KERNEL),
        ("encoder_0/tfc", 70),
        ("(update)", 5),
    ]
    model = untrained_model(config, MUSDB18_SOURCES)
    model = dataclasses.replace(model, variables=abstract_state(model).variables)
    forward = sum(block["flops"] for block in count_blocks(model))
    assert report["matrix_unit_share"] == pytest.approx(3 * forward * 2 / (cycles * 131_072))
    links = 7 * 2 * (6e-6 + 44 / 9e10) + 6e-6 + 4e6 / 9e10
    assert report["estimated_collective_seconds"] == pytest.approx(links)
    assert report["estimated_hours"] == pytest.approx(1000 * (cycles / 1.503e9 + links), rel=1e-4)

    sizes = dict.fromkeys(("hbm_bytes", "hbm_limit_bytes", "state_bytes", "unsharded_state_bytes"), 2**30)
    text = _describe({"topology": "v5e-16", "devices": 16, "batch_size": 32, "fits": True} | sizes | report)
    assert "estimates, not timings" in text
    assert "custom calls 99%" in text


@pytest.mark.parametrize(
    "preset", ["amss_net", "bs_roformer", pytest.param("htdemucs", marks=pytest.mark.slow)]
)
def test_sixteen_shards_leave_a_chip_under_an_eighth_of_the_state(preset):
    state = abstract_state(untrained_model(load_config(preset), MUSDB18_SOURCES))
    whole, split = (
        state_bytes(state, jax.sharding.AbstractMesh(shape, AXES)) for shape in ((16, 1, 1), (1, 4, 4))
    )
    # The variables and their average, and two moments of each parameter.
    size = 8 * sum(leaf.size for leaf in jax.tree.leaves((state.variables, state.variables["params"])))
    assert whole["state_bytes"] == split["unsharded_state_bytes"] == pytest.approx(size, rel=1e-6)
    assert whole["state_bytes"] / 16 < split["state_bytes"] < whole["state_bytes"] / 8


TILES = """
import flax.linen as nn, jax, numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from amssjax.config import load_config
from amssjax.training import fsdp, sharding

mesh = sharding.make_mesh(load_config("tiny", {"train.fsdp": 4, "train.batch_size": 8}).train)
for shape in (3, 6, 10), (3, 6, 8):
    whole, split = np.arange(np.prod(shape), dtype=np.float32).reshape(shape), fsdp.split_of(shape, 4)
    placed = sharding.put(whole, NamedSharding(mesh, split))
    assert placed.addressable_data(0).size == whole.size // 4
    loss = lambda shard: (nn.unbox(fsdp.gathered_on_use(shard, split)) ** 2 * whole).sum()
    gradient = jax.shard_map(jax.grad(loss), mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
    np.testing.assert_array_equal(jax.jit(gradient)(placed), 4 * 2 * whole**2)
"""


def test_tiles_are_gathered_in_order_and_their_gradients_are_summed_over_the_devices():
    subprocess.run([sys.executable, "-c", TILES], check=True, env=os.environ | {"JAX_NUM_CPU_DEVICES": "4"})
