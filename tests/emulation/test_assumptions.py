"""A node gets no help but what the result's `assumptions` lists."""

import dataclasses
from itertools import pairwise

import pytest

from emulator import run
from emulator.emulation import Emulation
from protocols import MS, Agent, Holding
from scenarios import dumps, loads, override
from tests.emulation.tools import line

REAL = "run.profile=realistic"


def mesh(remote_mbps, more_nodes, *settings):
    """Node a has one neighbour, b. The chain beyond it varies."""
    names = ["a", "b", "c", *(f"more{n}" for n in range(more_nodes))]
    nodes = ", ".join(f'{{ id = "{name}", x = {200 * n}, y = 0 }}' for n, name in enumerate(names))
    links = ", ".join(
        f'{{ from = "{u}", to = "{v}", mbps = {12 if u == "a" else remote_mbps} }}'
        for ends in pairwise(names)
        for u, v in (ends, ends[::-1])
    )
    services = ", ".join(
        f'{{ id = "{u}", from = "{u}", to = "b", demand_mbps = 1, qos = 1 }}' for u in names if u != "b"
    )
    return loads(f"nodes = [{nodes}]\nlinks = [{links}]\nservices = [{services}]", settings)


def set_up(scenario):
    """That of node a, as plain values."""
    setup = Emulation(scenario).stations[0].agent.setup
    fields = {field.name: getattr(setup, field.name) for field in dataclasses.fields(setup)}
    del fields["memo"]
    return fields | {"topology": dataclasses.astuple(setup.topology), "random": setup.random.getstate()}


@pytest.mark.parametrize(
    ("settings", "differ", "listed"),
    [
        ([], set(), []),
        (["tdma.packet_bytes=1500"], set(), []),
        (["tdma.framing=802.11"], set(), []),
        (["protocol.name=wifi"], set(), []),
        (["medium.access=ideal"], set(), ["control frames that never collide"]),
        (["medium.access=tdma"], {"turn_ns"}, ["control turns that are planned from the true map"]),
        (["protocol.knowledge=given"], {"topology", "services", "unit_mbps"}, ["a map that is given"]),
        (["protocol.floors=scale"], {"local"}, ["floors scaled centrally"]),
    ],
)
def test_remote_links_and_nodes_change_a_set_up_only_as_far_as_assumptions_are_listed(
    settings, differ, listed
):
    one, other = (set_up(mesh(*remote, REAL, *settings)) for remote in ((54, 0), (0.2, 9)))
    assert {name for name in one if one[name] != other[name]} == differ
    brief = mesh(54, 0, REAL, *settings, "run.max_ms=1", "tdma.frames=1", "run.measure_ms=1")
    assert run(brief).as_dict()["assumptions"] == listed


@pytest.mark.parametrize(
    ("setting", "listed"),
    [
        ("protocol.quiet=false", "an observer that ends the negotiation"),
        ("tdma.retries=1", "retries that learn of a loss with no acknowledgement frame"),
        ("tdma.drift_ppm=1", "clock drift that spares control frames"),
    ],
)
def test_help_that_is_not_in_the_set_up_is_listed_too(setting, listed):
    assert run(line(2, REAL, setting, "run.max_ms=1", "tdma.frames=1")).assumptions == [listed]


class Early(Agent):
    """As written for release 0.1: it reads the map and the services in its set-up, and declares nothing."""

    def holding(self):
        node, services = self.setup.node, self.setup.services
        rates = {s.id: 1.0 for s in services if s.source == node}
        return Holding(
            rates, {(s.id, node + 1, 0): 1.0 for s in services if node + 1 in self.setup.neighbours}
        )


def test_an_agent_that_declares_no_discovery_is_given_the_map_and_the_run_says_so():
    result = run(line(3, REAL, "tdma.frames=5"), protocol=Early)
    assert result.delivered_mbps == pytest.approx({"s": 1}, rel=0.01)
    assert ["map that is given" in phrase for phrase in result.assumptions] == [True]
    assert result.warnings == []


@pytest.mark.parametrize(
    "again", [lambda s: s, lambda s: override(s, ["medium.loss=0.1"]), lambda s: loads(dumps(s)),
              lambda s: loads(dumps(s, resolved=True))],
)  # fmt: skip
@pytest.mark.parametrize(("settings", "nodes"), [([], 3), (["protocol.knowledge=discovered"], 1)])
def test_it_is_not_where_knowledge_itself_is_set_and_copies_remember_that(settings, nodes, again):
    emulation = Emulation(again(line(3, REAL, *settings)), protocol=Early)
    emulation.clock.run(MS)
    assert len(emulation.stations[0].agent.setup.topology.ids) == nodes
