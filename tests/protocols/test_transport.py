"""Reliable local broadcast, with agents that only hand it packets."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.emulation import Emulation
from protocols import MS, Agent
from protocols.membership.detector import FailureDetector
from protocols.transport.channels import sending_channel
from protocols.transport.messages import Datagram, RarePacket
from protocols.transport.reliable import ReliableBroadcast
from tests.air.tools import mesh
from tests.emulation.tools import Events


class Note(RarePacket, frozen=True, tag=99):
    number: int
    text: bytes


def exchange(xs, sizes, *overrides, seed=1, ms=20_000):
    """Every node sends a note of each size to its neighbours. Returns who got which, and the frames."""
    got, frames, events = set(), [], Events()

    class Talker(Agent):
        def start(self, now):
            self.transport = ReliableBroadcast(self.setup, now)
            for number, size in enumerate(sizes):
                self.transport.send(Note(number, bytes(size)), "note", self.setup.neighbours)
            return self.transport.flush(now)

        def receive(self, now, sender, message):
            frames.append(message)
            got.update(
                (sender, self.setup.node, n.number) for n in self.transport.receive(now, sender, message)
            )
            return self.transport.flush(now)

        def fill(self, now, channel, room_bytes):
            return self.transport.fill(now, channel, room_bytes)

        def wake(self, now, name):
            return self.transport.wake(now, name)

    Emulation(mesh(xs, *overrides), seed, protocol=Talker, sink=events).clock.run(ms * MS)
    return got, frames, events.of("Send")


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.sampled_from(["ideal", "csma", "tdma"]),
    st.sampled_from(
        [(), ("medium.loss=0.4",), ("medium.loss=0.2", "medium.jitter_ms=20", "medium.duplicate=0.2")]
    ),
    st.lists(st.integers(0, 40) | st.integers(2000, 6000), min_size=1, max_size=5),
    st.integers(0, 1000),
)
def test_every_packet_arrives_and_then_the_air_falls_silent(access, medium, sizes, seed):
    got, frames, sends = exchange([0, 200, 400, 600], sizes, f"medium.access={access}", *medium, seed=seed)
    pairs = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)]
    assert got == {(*pair, number) for pair in pairs for number in range(len(sizes))}
    assert sends[-1].time_ns < 15_000 * MS
    for frame in frames:
        data = frame.encode()
        parsed = Datagram.decode(data)
        assert len(data) == len(frame) <= 2304
        assert (parsed.number, parsed.acks, parsed.polls) == (frame.number, frame.acks, list(frame.polls))
        assert [packet.encode() for packet in parsed.packets] == [packet.encode() for packet in frame.packets]


def test_packets_share_a_frame_and_one_answer_acknowledges_them_all():
    _, frames, sends = exchange([0, 200], [10, 10, 10])
    assert [send.message for send in sends] == ["note", "note", "ack", "ack"]
    assert [note.number for note in Datagram.decode(frames[0].encode()).packets] == [0, 1, 2]


def test_a_neighbour_that_never_answers_is_tried_ever_more_rarely():
    _, _, sends = exchange([0, 200], [10], "medium.access=csma", "medium.loss=1")
    times = [send.time_ns for send in sends if send.node == "n0"]
    assert times[1] - times[0] < 30 * MS
    assert times[-1] - times[-2] >= 1000 * MS


@pytest.mark.parametrize(("radios", "apart"), [(2, True), (1, False)])
def test_hidden_nodes_send_on_different_channels_if_their_neighbours_can_listen(radios, apart):
    # With no interference beyond the range, the two ends of three are hidden from each other.
    overrides = ("medium.access=csma", "medium.control_channels=2", "network.interference_m=250")
    emulation = Emulation(mesh([0, 200, 400], *overrides, f"network.radios={radios}"))
    left, _, right = (sending_channel(s.agent.setup, emulation.topology) for s in emulation.stations.values())
    assert (left != right) == apart


def test_a_neighbour_that_comes_back_from_long_silences_is_given_longer():
    detector = FailureDetector(0, [1, 2], dead_ns=100, heartbeat_ns=1000)
    assert not detector.hear(90, 1)
    assert detector.expire(200) == [2]
    assert detector.expire(359) == []
    assert detector.expire(360) == [1]
    assert detector.hear(10_000, 2)
