"""Slot agreement and traffic in whole runs, under a stand-in protocol that holds known flows."""

from collections import Counter

import pytest
from msgspec import structs

from emulator import load, run
from protocols.agent import MS, Agent, Holding, Wake
from protocols.central import solve
from scenarios import Link, Network, Node, Service, TimedEvent
from tests.slots.meshes import broken_slots
from tests.support import EXPECTED, case
from traces import events

QUICK = ["run.max_rounds=5", "tdma.frames=5"]


def holding(scenario, swing=0.0):
    """A protocol whose nodes hold their part of the optimum. `swing` varies it, to vary the schedule."""
    network = Network.of(scenario)
    topology, best = network.topology, solve(network)

    class Holder(Agent):
        ticks = 0

        def start(self, now):
            yield Wake(10 * MS)

        def wake(self, now, name):
            self.ticks += 1
            yield Wake(10 * MS)

        def holding(self):
            node, scale = self.setup.node, 1 - swing * (self.ticks % 7) / 7
            flows = {
                (service.id, topology.links[link][1], channel): mbps
                for service, row in zip(network.services, best.flows.tolist(), strict=True)
                for (link, channel), mbps in zip(topology.arcs, row, strict=True)
                if mbps and topology.links[link][0] == node
            }
            return Holding({s.id: scale * best.rates_mbps[s.id] for s in self.setup.local.services}, flows)

    return Holder


def held(name, *overrides, sink=None, swing=0.0, **changes):
    scenario = structs.replace(load(case(name), [*QUICK, *overrides]), **changes)
    return run(scenario, protocol=holding(scenario, swing), sink=sink)


class Recorder(list):
    level = "full"
    write = list.append

    def __bool__(self):
        return True


def test_on_a_perfect_medium_each_node_reports_once_and_nothing_is_repeated():
    result = held("mesh20-1")
    frames = {kind: counts.frames for kind, counts in result.overhead.by_kind.items()}
    assert frames["slot-report"] == frames["slot-ready"] == 19
    assert frames["slot-plan"] == frames["slot-go"] < 19  # Leaves pass nothing on.
    assert "slot-call" not in frames  # It rides in the frame that tells the nodes to rest.
    assert result.overhead.retransmissions == 0
    assert result.delivered_mbps == pytest.approx(EXPECTED["mesh20-1"]["lemma1"], rel=0.01)
    assert not broken_slots(load(case("mesh20-1")), result.schedule)


@pytest.mark.parametrize(
    "medium",
    [
        ["medium.loss=0.5"],
        ["medium.loss=0.3", "medium.burst_frames=10"],
        ["medium.duplicate=0.5", "medium.jitter_ms=200"],
        ["medium.delay_ms=5000"],
        ["medium.access=csma", "medium.loss=0.1"],
    ],
)
def test_a_bad_medium_costs_time_and_frames_but_gives_the_same_rates(medium):
    result = held("mesh20-1", *medium)
    assert result.agreement.agreed
    assert result.collisions == 0
    assert result.delivered_mbps == pytest.approx(EXPECTED["mesh20-1"]["lemma1"], rel=0.01)


def test_with_the_medium_cut_there_is_no_schedule_and_the_run_says_so():
    result = held("toy", "medium.loss=1")
    assert (result.agreement.agreed, result.schedule) == (False, [])
    assert result.delivered_mbps == {"s1": 0, "s2": 0}
    assert any("could not agree on slots" in warning for warning in result.warnings)


def test_a_change_of_schedule_that_a_crash_interrupts_is_made_again():
    crash = TimedEvent(at_ms=205, kind="crash", node="C")
    result = held(
        "toy", "tdma.reschedule_rounds=10", "medium.delay_ms=1", "run.max_rounds=30", events=(crash,)
    )
    assert result.agreement.agreed
    assert result.delivered_mbps == pytest.approx({"s1": 0.5, "s2": 0}, abs=0.005)


def test_the_others_agree_although_the_first_node_has_crashed_unnoticed():
    toy = load(case("toy"))
    nodes = (Node(id="first", x=50, y=50), *toy.nodes)
    result = held("toy", nodes=nodes, events=(TimedEvent(at_ms=1, kind="crash", node="first"),))
    assert result.agreement.agreed
    assert result.delivered_mbps == pytest.approx({"s1": 0.5, "s2": 1}, rel=0.01)


def test_islands_agree_separately():
    toy = load(case("toy"))
    result = held(
        "toy",
        nodes=(*toy.nodes, Node(id="D", x=9000, y=0), Node(id="E", x=9100, y=0)),
        links=(*toy.links, Link(sender="D", receiver="E", mbps=3)),
        services=(*toy.services, Service(id="s3", source="D", destination="E", demand_mbps=1, qos=0)),
    )
    assert (result.agreement.agreed, result.agreement.schedules) == (True, 2)
    assert result.delivered_mbps == pytest.approx({"s1": 0.5, "s2": 1, "s3": 3}, rel=0.01)


@pytest.mark.parametrize("medium", [[], ["medium.loss=0.2", "medium.jitter_ms=5"]])
def test_old_and_new_schedules_never_collide(medium):
    result = held("mesh20-2", "tdma.reschedule_rounds=10", "run.max_rounds=100", *medium, swing=0.5)
    assert result.agreement.schedules >= 3
    assert result.collisions == 0
    for service in result.traffic.services.values():
        assert service.emitted == service.delivered + sum(service.dropped.values()) + service.queued


@pytest.mark.parametrize(
    ("fault", "cure", "cause"),
    [
        ({"kind": "crash", "node": "C"}, "recover", "down"),
        ({"kind": "cut", "sender": "A", "receiver": "C"}, "mend", "cut"),
    ],
)
def test_the_series_shows_a_fault_and_its_cure(fault, cure, cause):
    faults = (TimedEvent(at_ms=1100, **fault), TimedEvent(at_ms=1400, **fault | {"kind": cure}))
    result = held("toy", "tdma.reschedule_rounds=50", "run.max_rounds=200", events=faults)
    series = result.delivered_series

    def mean(service, start_ms, end_ms):
        rates = series.delivered_mbps[service][
            round(start_ms / series.step_ms) : round(end_ms / series.step_ms)
        ]
        return sum(rates) / len(rates)

    spans = [(0, 500), (600, 1000), (1125, 1400), (1600, 2000)]
    assert [mean("s2", *span) for span in spans] == pytest.approx([0, 1, 0, 1], abs=0.02)
    assert mean("s1", 1125, 1400) == pytest.approx(0.5, abs=0.02)
    assert result.traffic.services["s2"].dropped[cause] > 0


def test_the_trace_has_every_entry_and_every_packet_and_changes_nothing():
    trace = Recorder()
    result = held("toy", "tdma.data_loss=0.1", sink=trace)
    assert result == held("toy", "tdma.data_loss=0.1")
    slots = [(event.slot, event.node, event.to) for event in trace if isinstance(event, events.Slot)]
    assert sorted(slots) == [(entry.slot, entry.sender, entry.receiver) for entry in result.schedule]
    actions = Counter(e.action for e in trace if isinstance(e, events.Packet) and e.service == "s1")
    service = result.traffic.services["s1"]
    assert (actions["emit"], actions["deliver"]) == (service.emitted, service.delivered)
    assert actions["drop"] == sum(service.dropped.values()) > 0
    assert [event.time_ns for event in trace] == sorted(event.time_ns for event in trace)


def test_control_frames_fit_their_turns_and_data_keeps_out_of_the_control_slots():
    result = held("mesh20-1", "medium.access=tdma", "tdma.slot_ms=0.25")
    assert all(entry.slot % 5 for entry in result.schedule)
    assert (result.agreement.agreed, result.overhead.lost, result.overhead.retransmissions) == (True, 0, 0)
