"""Packets over cables and uplinks, to and from the internet."""

import json

import pytest

from emulator.kernel.clock import Clock
from emulator.mac.mac import build_mac
from emulator.traffic import execute
from emulator.traffic.execution import follow
from emulator.traffic.plane import DataPlane
from emulator.traffic.window import measure_frames
from protocols.central import solve
from protocols.slots import Superframe, make_schedule
from scenarios import Link, Network, Node, Scenario, Service, TimedEvent, load
from scenarios.graph.timeline import Timeline
from tests.support import CASES, case

EXPECTED = json.loads((CASES / "internet/expected.json").read_text())


class Live:
    """A plane on which all live nodes follow the central schedule, when they are told to."""

    def __init__(self, scenario):
        self.timeline, self.frame = Timeline(scenario), Superframe.of(scenario)
        mac = build_mac(Clock(), self.timeline, scenario.links, scenario.medium, self.frame, 1)
        self.plane, self.faults = (
            DataPlane(mac, self.timeline, scenario.tdma, self.frame, 1),
            mac.medium.faults,
        )
        self.reschedule()

    def reschedule(self):
        network = self.timeline.network()
        best = solve(network)
        schedule = make_schedule(network, self.frame, best.rates_mbps, best.flows)
        follow(self.plane, schedule, self.frame.with_slots(schedule.slots))

    def happen(self, **event):
        self.timeline.apply(TimedEvent(at_ms=0, **event))
        self.faults.update(self.plane.clock.ns, self.timeline.down, self.timeline.cut)
        for node in self.timeline.down:
            self.plane.crash(node)

    def measure(self, frames=10):
        result = measure_frames(self.plane, frames).execution(1.0)
        for service in result.services.values():
            assert service.emitted == service.delivered + sum(service.dropped.values()) + service.queued
        assert result.collisions == 0
        return result


def cabled(*services):
    """A gateway with 8 Mb/s each way, and a home behind a cable of 5 down and 100 up."""
    return Scenario(
        nodes=(Node(id="g", x=0, y=0, uplink_mbps=8), Node(id="h", x=9, y=0)),
        links=tuple(
            Link(sender=a, receiver=b, mbps=r, wired=True) for a, b, r in (("g", "h", 5), ("h", "g", 100))
        ),
        services=tuple(Service(id=a + b, source=a, destination=b, demand_mbps=1, qos=0) for a, b in services),
    )


@pytest.mark.parametrize("name", ["village", "homes20", "one-radio"])
def test_each_rate_arrives_by_the_schedule_and_by_its_table_of_slots_alone(name):
    scenario = load(case(f"internet/{name}"), ["tdma.frames=3"])
    network = Network.of(scenario)
    best = solve(network)
    schedule = make_schedule(network, Superframe.of(scenario), best.rates_mbps, best.flows)
    from_table = execute(scenario, schedule.entries, best.rates_mbps, slots=schedule.slots)
    for result in (from_table, Live(scenario).measure(3)):
        assert result.delivered_mbps == pytest.approx(EXPECTED[name]["lemma1"], rel=0.03)
        assert result.collisions == 0


def test_no_cable_or_uplink_passes_more_than_its_rate():
    scenario = cabled(("internet", "g"), ("internet", "h"), ("h", "internet"))
    result = execute(scenario, [], {"internetg": 1, "interneth": 6, "hinternet": 20}, slots=100)
    assert result.delivered_mbps == pytest.approx({"internetg": 1, "interneth": 5, "hinternet": 8}, rel=0.01)
    assert result.services["internetg"].latency_ms.p99 < 1.1


def test_a_cable_that_slows_down_passes_less():
    live = Live(cabled(("internet", "h")))
    live.happen(kind="capacity", sender="g", receiver="h", mbps=2)
    assert live.measure().delivered_mbps == pytest.approx({"interneth": 2}, rel=0.01)


def test_the_homes_of_a_crashed_gateway_go_to_the_other_with_the_next_schedule():
    live = Live(load(case("internet/village")))
    live.measure(2)
    live.happen(kind="crash", node="hall")
    lost = live.measure()
    assert lost.delivered_mbps["mill"] == pytest.approx(0, abs=0.02)
    live.reschedule()
    live.measure()  # The backlog drains.
    assert live.measure().delivered_mbps == pytest.approx(dict.fromkeys(lost.services, 1 / 3), rel=0.03)


def test_a_cut_cable_loses_its_packets_until_it_is_mended():
    live = Live(load(case("internet/village")))
    live.happen(kind="cut", sender="loft", receiver="barn")
    loft = live.measure().services["loft"]
    assert (loft.delivered, set(loft.dropped)) == (0, {"cut"})
    live.happen(kind="mend", sender="loft", receiver="barn")
    assert live.measure().delivered_mbps == pytest.approx(EXPECTED["village"]["lemma1"], rel=0.03)
