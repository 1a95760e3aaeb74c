"""`trace blame` on a trace written out by hand, and on networks with one bad link planted in them."""

import pytest

import scenarios
from emulator.recording import record
from tests.traces.samples import cli, folder_of
from traces import RunFolder
from traces.analysis.blame import blame

QUICK = ["run.max_rounds=40", "tdma.frames=1"]


def test_every_moment_of_the_story_is_charged_once(tmp_path):
    """Round 1: b's frame takes 1 + 1 ms. Round 2: a's is lost at 4 ms, and sent again at 13 in 1 + 3 ms."""
    found = cli("trace", folder_of(tmp_path), "blame", "--json").json
    assert [link.pop("repair_by_reason") for link in found["links"]] == [{"random": 9}, {}]
    assert found["links"] == [
        {"from": "a", "to": "b", "ms": 13, "by_cause": {"airtime": 1, "delay": 3, "repair": 9}},
        {"from": "b", "to": "a", "ms": 2, "by_cause": {"airtime": 1, "delay": 1, "repair": 0}},
    ]
    assert [(node["node"], node["ms"]) for node in found["nodes"]] == [("a", 15), ("b", 2)]
    assert (found["rounds"], found["total_ms"], found["unexplained_ms"]) == (2, 17, 0)


def test_a_range_of_rounds_is_ranked_alone(tmp_path):
    lines = cli("trace", folder_of(tmp_path), "blame", "--round", 1).out.splitlines()
    assert lines[1].split() == ["b", "→", "a", "2.0", "100.0%", "1.0", "1.0"]
    assert "1 round took 2.0 ms." in lines


@pytest.mark.parametrize("access", ["ideal", "csma"])
@pytest.mark.parametrize(("fault", "cause"), [("delay_ms=8", "delay"), ("loss=0.5", "repair")])
def test_a_planted_link_comes_first(tmp_path, access, fault, cause):
    mesh = scenarios.generate(nodes=6, services=2, seed=3)
    link = mesh.links[len(mesh.links) // 2]
    settings = [*QUICK, f"medium.access={access}", f"links.{link.sender}.{link.receiver}.{fault}"]
    # All nodes sense each other. Otherwise a hidden terminal makes another link the worst by itself.
    record(scenarios.override(mesh, [*settings, "network.interference_m=2000"]), tmp_path)
    found = blame(RunFolder(tmp_path))
    worst = found.links[0]
    assert (worst.sender, worst.receiver, found.nodes[0].node) == (link.sender, link.receiver, link.sender)
    assert max(worst.by_cause, key=worst.by_cause.get) == cause
    assert sum(node.ms for node in found.nodes) + found.unexplained_ms == pytest.approx(found.total_ms)


def test_timer_periods_wait_for_nobody(tmp_path):
    record(scenarios.load("toy", [*QUICK, "protocol.mode=free"]), tmp_path)
    assert "No round waited" in cli("trace", tmp_path, "blame").out


def test_a_trace_without_causes_is_refused(tmp_path):
    outcome = cli("trace", folder_of(tmp_path, level="rounds"), "blame")
    assert (outcome.status, "level frames" in outcome.err) == (2, True)
