"""The default protocol, from negotiation to delivered packets, and the page that describes it."""

import re

import pytest

from emulator import load, run
from scenarios.settings import TdmaSettings
from tests.support import ROOT, case

PAGE = (ROOT / "docs" / "tdma.md").read_text("utf-8")


def test_the_toy_delivers_half_and_one():
    assert run(load(case("toy"))).delivered_mbps == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.01)


def test_lockstep_settles_over_tdma_and_control_slots_cost_the_elastic_service():
    result = run(load(case("toy"), ["medium.access=tdma", "medium.loss=0.1"]))
    assert result.settled
    assert result.delivered_mbps == pytest.approx({"s1": 0.5, "s2": 0.6}, rel=0.01)


def test_on_the_ring_cliques_promise_more_than_is_delivered_and_the_run_says_so():
    result = run(load(case("ring"), ["protocol.model=cliques"]))
    assert list(result.delivered_mbps.values()) == pytest.approx([4] * 5, rel=0.01)
    assert result.collisions == 0
    assert any("scaled down" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "example", re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL), ids=["series", "execute"]
)
def test_the_examples_on_the_page_pass_their_own_assertions(example):
    exec(example, {})


def test_every_setting_is_on_the_page():
    assert [key for key in TdmaSettings.__struct_fields__ if f"| `{key}` |" not in PAGE] == []
