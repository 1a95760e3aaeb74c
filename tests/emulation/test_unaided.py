"""The realistic profile: nodes that know only themselves, and decide by themselves."""

import pytest
from msgspec.structs import replace

from emulator import load, run
from emulator.emulation import Emulation
from protocols import MS, Agent
from scenarios import Node, Service, TimedEvent
from tests.emulation.tools import Events, diamond, line
from tests.support import fairmesh

REAL = ("run.profile=realistic", "tdma.frames=10")
COORDINATOR = "tdma.scheduler=coordinator"


def frames(scenario, ms=None):
    events = Events()
    emulation = Emulation(scenario, sink=events)
    emulation.clock.run(ms * MS) if ms else emulation.run()
    return [(e.time_ns, e.node, e.channel, e.message, e.bytes) for e in events.of("Send")]


def test_a_set_up_holds_nothing_about_other_nodes():
    def first_setup(scenario):
        setup = Emulation(scenario).stations[0].agent.setup
        return vars(setup) | {
            "random": setup.random.getstate(),
            "memo": None,
            "topology": repr(setup.topology),
        }

    small = line(3, *REAL)
    nodes = (
        small.nodes[0],
        replace(small.nodes[1], x=190, radios=1),
        small.nodes[2],
        Node(id="far", x=600, y=0),
    )
    other = Service(id="other", source="far", destination="n1", demand_mbps=900, qos=0.9)
    crash = TimedEvent(at_ms=5000, kind="crash", node="far")
    large = replace(small, nodes=nodes, services=(*small.services, other), events=(crash,))
    assert first_setup(small) == first_setup(large)
    assert Emulation(small).stations[0].agent.setup.topology.ids == ("n0",)


def test_a_late_event_changes_nothing_before_it():
    plain, late = diamond("", *REAL), diamond('{ at_ms = 1500, kind = "crash", node = "b" }', *REAL)
    assert frames(plain, 1500) == frames(late, 1500)
    assert frames(plain, 2500) != frames(late, 2500)


def test_the_observer_only_looks():
    assert frames(diamond("", *REAL)) == frames(diamond("", *REAL, "run.optimum=false")) != []


@pytest.mark.parametrize(
    "settings",
    [
        (),
        ("protocol.mode=free",),
        ("protocol.name=paper",),
        ("protocol.name=link-state",),
        ("medium.access=tdma",),
    ],
)
def test_the_nodes_find_the_mesh_send_early_and_stop_at_the_optimum(settings):
    result = run(diamond("", *REAL, "run.optimum=false", *settings))
    assert (result.ended, result.agreement.agreed, result.collisions) == ("quiet", True, 0)
    assert result.rates_mbps == pytest.approx({"long": 3, "short": 3}, rel=0.02)
    # Under `tdma` the turns keep a fifth of the frame.
    assert min(result.delivered_mbps.values()) > 3 * (0.76 if "medium.access=tdma" in settings else 0.95)
    assert result.discovered_ms < min(result.first_data_ms.values()) < 1000
    assert {"hello", "records"} <= result.overhead.by_kind.keys()


def test_a_crashed_relay_costs_a_short_outage_to_the_service_that_used_it():
    events = '{ at_ms = 5000, kind = "crash", node = "b" }, { at_ms = 12000, kind = "recover", node = "b" }'
    result = run(diamond(events, *REAL))
    _, down, back = result.phases
    assert 400 < down.outage_ms["long"] < 3000
    # Nobody tells the source of the crash, so it sends 3 Mb/s into the void until it notices.
    lost = result.traffic.services["long"]
    assert lost.dropped["down"] * lost.packet_bytes * 8 > 3e6 * 0.4
    assert max(down.outage_ms["short"], *back.outage_ms.values()) < 250
    assert down.rates_mbps == pytest.approx({"long": 1.5, "short": 3}, rel=0.02)
    assert result.delivered_mbps == pytest.approx({"long": 3, "short": 3}, rel=0.05)
    assert (result.ended, result.agreement.agreed, result.collisions) == ("quiet", True, 0)


def test_a_woken_node_keeps_its_hellos_rare_until_it_has_the_air_for_more():
    """Slot agreement is made deaf, so nothing replaces the final schedule, and it lapses after 10 × 0.4 s."""
    change = '{ at_ms = 3000, kind = "stop", service = "long" }'
    emulation = Emulation(diamond(change, *REAL, COORDINATOR))
    emulation.clock.run(2999 * MS)
    agents = [station.agent for station in emulation.stations.values()]
    for agent in agents:
        agent.on_packet = lambda *_: None
    emulation.clock.run(6900 * MS)
    assert all(agent.quiet and not agent.done for agent in agents)
    sent = emulation.plane.account.transmissions
    emulation.clock.run(7400 * MS)
    assert not any(agent.quiet for agent in agents)
    lapsed = emulation.plane.account.transmissions
    emulation.clock.run(8000 * MS)
    assert sent < lapsed == emulation.plane.account.transmissions


def test_a_slow_slot_agreement_does_not_count_as_idle_traffic():
    """Five nodes each send a bare hello every 250 ms, some time after the plan has crossed four slow hops."""
    result = run(
        line(5, *REAL, COORDINATOR, "medium.access=ideal", "medium.delay_ms=80", "protocol.dead_ms=1000")
    )
    assert result.agreement.duration_ms > 2 * 250
    assert result.quiet.idle_frames_per_s == 5 * 4


CUTS = [("a", "c"), ("b", "d")]


@pytest.mark.parametrize(
    ("events", "delivered"),
    [
        ('{ at_ms = 150, kind = "crash", node = "a" }', {"long": 0, "short": 6}),
        (
            '{ at_ms = 3000, kind = "crash", node = "a" }, { at_ms = 3050, kind = "recover", node = "a" }',
            {"long": 3, "short": 3},
        ),
        (
            ", ".join(f'{{ at_ms = 500, kind = "cut", from = "{u}", to = "{v}" }}' for u, v in CUTS),
            {"long": 0, "short": 6},
        ),
        (
            ", ".join(
                f'{{ at_ms = {ms}, kind = "{kind}", from = "{u}", to = "{v}" }}'
                for ms, kind in ((500, "cut"), (4000, "mend"))
                for u, v in CUTS
            ),
            {"long": 3, "short": 3},
        ),
    ],
    ids=["coordinator crashes", "coordinator reboots unnoticed", "partition", "partition mended"],
)
def test_each_island_ends_with_one_schedule(events, delivered):
    result = run(diamond(events, *REAL))
    assert (result.ended, result.agreement.agreed) == ("quiet", True)
    assert result.delivered_mbps == pytest.approx(delivered, rel=0.06)


def test_an_own_protocol_gets_a_bare_set_up_or_waits_for_the_map():
    def maps(asks):
        seen = []

        class Looker(Agent):
            discovery = asks

            def start(self, now):
                seen.append((now > 0, sum(map(bool, self.setup.topology.ids)), len(self.setup.services)))

        Emulation(line(3, *REAL), protocol=Looker).clock.run(1000 * MS)
        return seen

    assert maps(False) == [(False, 1, 0)] * 3
    assert maps(True) == [(True, 3, 1)] * 3


def test_the_summary_tells_the_story_and_an_ideal_run_says_what_it_assumes():
    told = fairmesh("run", "toy", "--set", "run.profile=realistic").stdout
    moments = ["found each other", "first data", "settled to 1%", "all nodes are quiet"]
    assert sorted(moments, key=told.index) == moments
    assert "assumes" not in told
    assert "With --set run.profile=realistic, the nodes get less help" in fairmesh("run", "toy").stdout


def test_the_bundled_headline_scenarios_are_realistic():
    assert [load(name).run.profile for name in ("default", "faults", "toy")] == ["realistic"] * 2 + ["ideal"]
