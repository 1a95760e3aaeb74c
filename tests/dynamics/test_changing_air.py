"""What frames and data meet while losses, delays and positions change."""

import pytest

from emulator import run
from emulator.emulation import Emulation
from protocols import Agent, Send, Wake
from scenarios import generate, override
from tests.dynamics.tools import events, line
from tests.emulation.tools import Events

MS = 10**6
BOTH = pytest.mark.parametrize("reception", ["range", "sinr"])


def beacons(scenario, senders=(0,), channel=None):
    """Each sender broadcasts at 5, 15, 25, … ms. Returns (ms, sender, receiver) of what was heard."""
    heard = []

    class Beacon(Agent):
        def start(self, now):
            return [Wake(5 * MS)] if self.setup.node in senders else []

        def wake(self, now, name):
            return [Send(bytes(100), channel=channel), Wake(10 * MS)]

        def receive(self, now, sender, message):
            heard.append((now // MS, sender, self.setup.node))

    emulation = Emulation(override(scenario, ["run.optimum=false"]), protocol=Beacon)
    emulation.clock.run(60 * MS)
    return heard


def test_loss_and_delay_events_act_on_one_direction_from_their_time_on():
    ends = 'from="a", to="b"'
    scenario = line(
        events(
            f'at_ms=10, kind="loss", loss=1, {ends}',
            f'at_ms=30, kind="loss", loss=0, {ends}',
            f'at_ms=40, kind="delay", delay_ms=3, {ends}',
        ),
        nodes="ab",
    )
    heard = beacons(scenario, senders=(0, 1))
    assert [ms for ms, sender, _ in heard if sender == 0] == [5, 35, 48, 58]
    assert [ms for ms, sender, _ in heard if sender == 1] == [5, 15, 25, 35, 45, 55]


@pytest.mark.parametrize(("channel", "times"), [(0, [5, 15, 25, 35, 45, 55]), (1, [5, 15, 45, 55])])
def test_a_trace_loses_frames_on_its_channel_only(channel, times):
    trace = "time_ms,from,to,channel,pdr\n20,a,b,1,0\n40,a,b,,1\n"
    settings = "network.channels=2", "network.radios=2", "medium.control_channels=all", "run.duration_ms=99"
    scenario = line("dynamics.link_trace=t", *settings, files={"t": trace}, nodes="ab")
    assert [ms for ms, *_ in beacons(scenario, channel=channel)] == times


@BOTH
def test_a_node_hears_those_that_it_is_near_now(reception):
    moves = events(
        'at_ms=20, kind="move", node="b", x=900, y=0', 'at_ms=40, kind="move", node="c", x=99, y=0'
    )
    heard = beacons(line(moves, f"medium.reception={reception}"))
    assert heard == [(5, 0, 1), (15, 0, 1), (45, 0, 2), (55, 0, 2)]


@BOTH
def test_a_hidden_sender_disturbs_only_while_it_is_near(reception):
    # `d` goes to where `a` cannot sense it, and `b` hears it as well as it hears `a`.
    away = (f'at_ms={ms}, kind="move", node="d", x={x}, y=0' for ms, x in ((0, 5000), (20, 400), (40, 5000)))
    settings = "medium.access=csma", "network.interference_m=250", f"medium.reception={reception}"
    heard = beacons(line(events(*away), *settings, nodes="abd"), senders=(0, 2))
    assert [ms for ms, *ends in heard if ends == [0, 1]] == [5, 15, 45, 55]


@BOTH
def test_the_air_after_many_moves_is_the_air_built_afresh_for_those_positions(reception):
    settings = {"medium.reception": reception, "medium.access": "csma", "run.optimum": False, "links": None}
    mesh = override(generate(10, 4), settings)
    moving = Emulation(override(mesh, {"dynamics.mobile": 3, "dynamics.speed_mps": 900}), protocol=Agent)
    for step in range(1, 5):
        moving.clock.run(step * 400 * MS + 1)
        air, places = moving.medium.air, moving.timeline.motion.positions()
        if reception == "sinr":
            places = moving.timeline.positions
        at = {
            f"nodes.{n.id}.{k}": float(p[i])
            for n, p in zip(mesh.nodes, places, strict=True)
            for i, k in enumerate("xy")
        }
        fresh = Emulation(override(mesh, at | {"dynamics.mobile": 10}), protocol=Agent).medium.air
        for own, built in zip(air.radios, fresh.radios, strict=True):
            one, other = air.footprints[own[0]], fresh.footprints[built[0]]
            assert (one.felt, one.sensed) == (other.felt, other.sensed)
            assert reception == "sinr" or one.receivers == other.receivers


def test_a_move_leaves_the_air_of_distant_nodes_alone():
    scenario = line(events('at_ms=1, kind="move", node="a", x=-100, y=0'), nodes="abcdefgh")
    emulation = Emulation(scenario, protocol=Agent)
    air = emulation.medium.air
    before = [air.footprints[own[0]] for own in air.radios]
    emulation.clock.run(2 * MS)
    kept = [air.footprints[own[0]] is old for own, old in zip(air.radios, before, strict=True)]
    assert kept == [False] * 3 + [True] * 5


def test_a_node_is_told_its_own_position_and_nothing_of_the_others():
    told = []

    class Listener(Agent):
        def change(self, now, local):
            told.append((self.setup.node, now // MS, local.position, local.mobile))

    scenario = line(events('at_ms=100, kind="move", node="b", x=200, y=300, speed_mps=1000'))
    Emulation(scenario, protocol=Listener).clock.run(500 * MS)
    assert told == [(1, 100 * n, (200, pytest.approx(100 * n - 100)), True) for n in (1, 2, 3, 4)]


@BOTH
@pytest.mark.parametrize("protocol", ["link-state", "wifi"])
def test_a_relay_that_walks_away_stops_carrying_at_the_time_worked_out_by_hand(protocol, reception):
    # It is 250 m from both ends when it has gone 150 m, after 1.5 s.
    walk = events('at_ms=200, kind="move", node="b", x=200, y=400, speed_mps=100')
    settings = f"medium.reception={reception}", "network.link_mbps=6", "services.s.demand_mbps=1"
    trace = Events("full")
    run(line(walk, "run.duration_ms=2000", *settings), protocol=protocol, sink=trace)
    assert 1670 * MS < trace.of("Packet", action="deliver")[-1].time_ns < 1702 * MS
    assert [(e.x, e.y, e.to_y, e.speed_mps) for e in trace.of("Move")] == [(200, 0, 400, 100)]
    assert {round(e.time_ns / MS) for e in trace.of("Link", channel_mbps=())} == {1700}


def test_a_run_without_a_duration_waits_for_the_end_of_a_walk():
    walk = events('at_ms=1, kind="move", node="b", x=200, y=5, speed_mps=1')
    result = run(line(walk, "protocol.quiet=true"), protocol="link-state")
    assert (result.ended, result.settled) == ("quiet", True)
    assert 5001 < result.duration_ms < 30_000


def test_a_link_that_loses_every_frame_is_named_as_the_cause_of_the_gap():
    links = [
        f'{{from="{u}", to="{v}"{", loss=1" * (u + v == "ac")}}}' for u in "abc" for v in "abc" if u != v
    ]
    result = run(line(f"links=[{', '.join(links)}]", "run.profile=realistic", spacing_m=100))
    assert result.error > 0.4  # By way of `b`, it gets half of what the direct link would carry.
    assert any(warning.startswith("a→c loses 100% of its control frames") for warning in result.warnings)
