"""The rules of the emulation: processes, locality, a true account, and repeatability."""

import json
import os
from collections import Counter

import numpy as np
import pytest
import simpy

from emulator import load, run
from emulator.emulation import Emulation
from emulator.phy.medium import Medium
from protocols import MS
from tests.emulation.tools import Events, line, run_case, scripted
from tests.support import case, fairmesh

ROUGH = ("medium.delay_ms=5", "medium.jitter_ms=2", "medium.loss=0.2", "medium.duplicate=0.05")


@pytest.mark.parametrize("protocol", ["tuned", "paper"])
def test_every_node_and_every_link_is_a_simpy_process(protocol):
    emulation = Emulation(load(case("mesh20-1")), protocol=protocol)
    emulation.clock.run(5 * MS)
    nodes = [station.process for station in emulation.stations.values()]
    links = [process for station in emulation.stations.values() for process in station.link_processes]
    assert (len(nodes), len(links)) == (20, 88)
    assert all(isinstance(process, simpy.Process) and process.is_alive for process in nodes + links)


@pytest.mark.parametrize("mode", ["lockstep", "free"])
@pytest.mark.parametrize("protocol", ["tuned", "paper"])
def test_a_disturbance_reaches_no_node_before_a_frame_could(protocol, mode):
    scenario = line(7, "medium.delay_ms=5", f"protocol.mode={mode}")
    calm, disturbed = (Emulation(scenario, protocol=protocol) for _ in range(2))
    start = 300 * MS
    calm.clock.run(start)
    disturbed.clock.run(start)
    agent = disturbed.stations[0].agent
    agent.rule.arrange(agent.rule.plan, agent.local._replace(floor_scale=25))
    changed_after_ms = {}
    for ms in range(1, 1500):
        calm.clock.run(start + ms * MS)
        disturbed.clock.run(start + ms * MS)
        for node in range(7):
            one, other = calm.stations[node].agent, disturbed.stations[node].agent
            if (one.holding(), one.prices()) != (other.holding(), other.prices()):
                changed_after_ms.setdefault(node, ms)
        if set(range(6)) <= set(changed_after_ms):
            break
    assert set(range(6)) <= set(changed_after_ms)
    assert all(ms > 5 * hops for hops, ms in changed_after_ms.items())


@pytest.mark.parametrize("protocol", ["tuned", "paper", "link-state"])
def test_with_the_medium_cut_the_protocol_fails_and_says_so(protocol):
    result = run_case("toy", "medium.loss=1", protocol=protocol)
    assert (result.settled, result.settled_round, result.overhead_to_settle) == (False, None, None)
    assert (result.ended, result.overhead.deliveries, result.schedule) == ("stalled", 0, [])
    assert result.overhead.lost > 0
    assert result.error > 0.1


@pytest.mark.parametrize(
    "settings",
    [
        (),
        ("protocol.mode=free",),
        ("protocol.encoding=plain",),
        ("protocol.name=paper",),
        ("protocol.name=link-state",),
        ("run.profile=realistic",),
    ],
)
def test_frames_and_bytes_add_up_against_the_encoded_messages(settings, monkeypatch):
    on_air, transmit = Counter(), Medium.transmit

    def counting(medium, frame, *more):
        transmit(medium, frame, *more)
        on_air["frames"] += 1
        on_air["bytes"] += 36 + len(frame.send.message.encode())

    monkeypatch.setattr(Medium, "transmit", counting)
    events = Events()
    emulation = Emulation(
        load(case("ring"), (*ROUGH, *settings, "run.max_rounds=6", "tdma.frames=1")), sink=events
    )
    overhead = emulation.run().overhead
    assert on_air == {"frames": overhead.frames, "bytes": overhead.bytes}
    sends = events.of("Send")
    assert (overhead.frames, overhead.bytes) == (len(sends), sum(send.bytes for send in sends))
    assert (overhead.deliveries, overhead.lost) == (len(events.of("Receive")), len(events.of("Loss")))
    assert overhead.retransmissions == len(events.of("Send", repeat=True))
    assert overhead.bytes == sum(counts.bytes for counts in overhead.by_node.values())
    neighbours = dict(zip(emulation.topology.ids, map(len, emulation.topology.neighbours), strict=True))
    copies = len(events.of("Receive", duplicate=True))
    assert overhead.deliveries + overhead.lost - copies == sum(neighbours[send.node] for send in sends)


def test_overhead_to_settle_counts_the_frames_sent_until_then():
    events = Events()
    result = run_case("ring", "medium.delay_ms=1", "medium.loss=0.1", sink=events)
    (settling,) = events.of("Round", round=result.settled_round)
    before = [send.bytes for send in events.of("Send") if send.id < settling.id]
    assert settling.time_ns / MS == result.settled_ms
    assert (result.overhead_to_settle.frames, result.overhead_to_settle.bytes) == (len(before), sum(before))


def test_one_seed_gives_one_result_whatever_the_hash_seed_and_thread_count():
    def outcome(hash_seed, threads):
        env = os.environ | {
            "PYTHONHASHSEED": hash_seed,
            "OPENBLAS_NUM_THREADS": threads,
            "OMP_NUM_THREADS": threads,
        }
        settings = [part for setting in brief for part in ("--set", setting)]
        return json.loads(fairmesh("run", "ring", "--json", "--seed", 7, *settings, env=env).stdout)

    brief = (*ROUGH, "run.profile=realistic", "run.max_rounds=6", "tdma.frames=1")
    first = outcome("1", "1")
    assert outcome("2", "4") == first
    assert run(load("ring", brief), 8).fingerprint != first["fingerprint"]


def test_looking_on_does_not_change_the_run():
    scenario = load(case("ring"), [*ROUGH, "run.max_rounds=30", "tdma.frames=2"])
    assert run(scenario, sink=Events("full"), progress=lambda *_: None) == run(scenario)


def test_a_message_of_ones_own_says_what_the_trace_keeps_of_it():
    class Offer(bytes):
        def trace_values(self):
            return {"prices": np.array([0.5, 2.0]), 7: {1: "n1"}}

    events = Events()
    agent = scripted({0: [(0, Offer(8)), (MS, bytes(8))]})
    Emulation(line(2), protocol=agent, sink=events).clock.run(2 * MS)
    told, silent = (send.contents for send in events.of("Send", node="n0"))
    assert [content.values for content in told] == [{"prices": [0.5, 2.0], "7": {"1": "n1"}}]
    assert silent == ()
