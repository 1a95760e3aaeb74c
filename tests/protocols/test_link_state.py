import pytest

from tests.emulation.tools import run_case
from tests.support import EXPECTED


@pytest.mark.parametrize(
    ("name", "model"),
    [("overbooked-3", "lemma1"), ("mixed-radios", "cliques"), ("ring", "lemma1")],
)
def test_every_node_finds_the_optimum_from_what_was_flooded_despite_loss(name, model):
    result = run_case(
        name, "medium.loss=0.3", "tdma.frames=2", f"protocol.model={model}", protocol="link-state"
    )
    assert result.settled
    assert result.rates_mbps == pytest.approx(EXPECTED[name][model], rel=1e-3)
    assert result.collisions == 0


def test_settling_takes_the_flood_and_then_the_computing_delay():
    """On the toy, C's record takes two hops of 100 ms to reach B, but A has all of them after one."""
    result = run_case("toy", "medium.delay_ms=100", "protocol.compute_ms=300", protocol="link-state")
    assert result.settled_ms == 410
