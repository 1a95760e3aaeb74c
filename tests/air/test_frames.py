from itertools import groupby

import pytest
from msgspec.structs import replace

from emulator import run
from protocols import MS
from protocols.radio import airtime_ns
from scenarios import Link
from tests.emulation.tools import Events, line, scripted

US = 1000
#: A body of 64 bytes makes a frame of 100: 20 + 4·ceil(822 / 24) + 6 µs at 6 Mb/s.
BODY, AIRTIME = bytes(64), 166 * US


def play(script, *settings, nodes=3, scenario=None, seed=1):
    agent, events = scripted(script), Events()
    last = max(at for sends in script.values() for at, _ in sends)
    scenario = scenario or line(nodes, f"run.max_ms={last / MS + 100}", *settings)
    result = run(scenario, seed, protocol=agent, sink=events)
    return agent.heard, result.overhead.by_kind["data"], events


def numbered(count):
    return {0: [(n * MS, n.to_bytes(2)) for n in range(count)]}


def test_airtime_is_that_of_802_11g():
    assert (airtime_ns(1536, 54), airtime_ns(14, 54)) == (254 * US, 30 * US)


def test_a_frame_reaches_only_radio_neighbours_after_its_airtime_and_the_delay():
    heard, counts, _ = play({1: [(0, BODY)]}, "medium.delay_ms=3", nodes=5)
    assert heard == [(AIRTIME + 3 * MS, 1, 0, BODY), (AIRTIME + 3 * MS, 1, 2, BODY)]
    assert (counts.frames, counts.bytes, counts.airtime_ms, counts.deliveries) == (1, 100, 0.166, 2)


def test_frames_queue_at_their_sender():
    heard, _, _ = play({0: [(0, BODY), (0, BODY), (US, BODY)]})
    assert [at for at, *_ in heard] == [AIRTIME, 2 * AIRTIME, 3 * AIRTIME]


@pytest.mark.parametrize(
    ("size", "frames", "on_air"), [(2304, 1, 2340), (2305, 2, 2305 + 2 * 42), (5000, 3, 5000 + 3 * 42)]
)
def test_a_big_message_is_fragmented_and_arrives_once(size, frames, on_air):
    heard, counts, _ = play({0: [(0, bytes(size))]})
    assert (len(heard), counts.frames, counts.bytes) == (1, frames, on_air)


def test_a_message_with_a_lost_fragment_does_not_arrive():
    heard, _, events = play({0: [(n * 20 * MS, n.to_bytes(5000)) for n in range(200)]}, "medium.loss=0.3")
    spoiled = {event.frame // 3 for event in events.of("Loss", message="data")}
    assert [int.from_bytes(message) for *_, message in heard] == sorted(set(range(200)) - spoiled)
    assert 0 < len(heard) < 100


def test_loss_and_duplication_come_at_their_rates():
    heard, counts, _ = play(numbered(4000), "medium.loss=0.2", "medium.duplicate=0.1")
    distinct = len({message for *_, message in heard})
    assert counts.lost == 4000 - distinct == pytest.approx(800, rel=0.1)
    assert counts.deliveries - distinct == pytest.approx(320, rel=0.15)


def test_burst_loss_keeps_the_mean_and_has_bursts_of_the_stated_length():
    heard, counts, _ = play(numbered(20000), "medium.loss=0.2", "medium.burst_frames=5")
    arrived = {int.from_bytes(message) for *_, message in heard}
    bursts = [len(list(run)) for ok, run in groupby(n in arrived for n in range(20000)) if not ok]
    assert counts.lost == pytest.approx(4000, rel=0.12)
    assert sum(bursts) / len(bursts) == pytest.approx(5, rel=0.12)


def test_jitter_reorders_frames_but_does_not_change_which_are_lost():
    calm = [message for *_, message in play(numbered(300), "medium.loss=0.3")[0]]
    rough = [message for *_, message in play(numbered(300), "medium.loss=0.3", "medium.jitter_ms=5")[0]]
    assert rough != calm
    assert sorted(rough) == calm


def test_a_single_link_can_have_its_own_delay_and_loss():
    links = (
        Link(sender="n1", receiver="n0", loss=1.0),
        Link(sender="n1", receiver="n2", delay_ms=7.0),
        Link(sender="n0", receiver="n1"),
    )
    scenario = replace(line(3, "run.max_ms=50"), links=links)
    heard, counts, _ = play({0: [(0, BODY)], 1: [(0, BODY)]}, scenario=scenario)
    assert heard == [(AIRTIME, 0, 1, BODY), (AIRTIME + 7 * MS, 1, 2, BODY)]
    assert counts.lost == 1
