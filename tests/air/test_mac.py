"""What every kind of access offers: unicast, channels, `Contend`, fragments, cables, and faults."""

from collections import namedtuple

import pytest

from emulator import run
from protocols import MS, Agent, Send
from protocols.agent import Contend, RadioProfile
from scenarios import InputError
from tests.air.tools import ACK, AIRTIME, BODY, SIFS, US, Play, mesh

each_access = pytest.mark.parametrize("access", [f"medium.access={a}" for a in ("ideal", "csma", "tdma")])
CABLE = """links = [
  { from = "n0", to = "n1", mbps = 6 }, { from = "n0", to = "n2", mbps = 100, wired = true },
]"""


def events(*lines):
    return f"events = [{', '.join(f'{{ at_ms = {at}, {rest} }}' for at, rest in lines)}]"


@each_access
def test_a_unicast_reaches_one_neighbour_and_is_acknowledged(access):
    play = Play(mesh([0, 100, 200], access), {1: [(0, Send(BODY, to=2))]}).until(20)
    (send,), (ack,) = play.sends(), play.sends(message="mac-ack")
    assert play.heard == [(send.time_ns + AIRTIME, 1, 2, BODY)]
    assert (send.to, ack.node, ack.to, ack.bytes, ack.airtime_ns) == ("n2", "n2", "n1", 14, ACK)
    assert ack.time_ns == send.time_ns + AIRTIME + SIFS


@each_access
@pytest.mark.parametrize("size", [2, 3000])
def test_a_unicast_is_repeated_until_it_is_acknowledged_and_arrives_once(access, size):
    script = {0: [(40 * n * MS, Send(n.to_bytes(size), to=1)) for n in range(100)]}
    play = Play(mesh([0, 200], access, "medium.loss=0.15"), script).until(4100)
    assert [int.from_bytes(message) for *_, message in play.heard] == list(range(100))
    assert len(play.sends(repeat=True)) / len(play.sends()) == pytest.approx(1 - 0.85**2, abs=0.1)


@each_access
def test_each_control_channel_has_its_own_radio(access):
    scenario = mesh([0, 200], access, "medium.control_channels=all", "medium.control_channel=1")
    script = {0: [(0, Send(BODY, channel=0))], 1: [(0, Send(BODY))]}
    play = Play(scenario, script).until(20)
    assert {(send.node, send.channel, send.radio) for send in play.sends()} == {("n0", 0, 1), ("n1", 1, 0)}
    assert len(play.heard) == 2
    assert play.emulation.stations[0].agent.setup.radio.channels == (1, 0)


def test_a_node_with_one_radio_hears_only_the_first_control_channel():
    scenario = mesh([0, "200, radios = 1"], "medium.control_channels=2")
    play = Play(scenario, {0: [(0, Send(b"first"), Send(b"second", channel=1))]}).until(5)
    assert [message for *_, message in play.heard] == [b"first"]
    with pytest.raises(InputError, match=r"n1 has no radio on channel 1.*\(0,\)"):
        Play(scenario, {1: [(0, Send(BODY, channel=1))]}).until(5)


@pytest.mark.parametrize("to", [0, 2, -1, "n1"])
def test_a_receiver_that_is_no_other_node_is_refused(to):
    with pytest.raises(InputError, match="give a neighbour's number"):
        Play(mesh([0, 200]), {0: [(0, Send(BODY, to=to))]}).until(5)


@pytest.mark.parametrize(("access", "mtu"), [("ideal", 2304), ("csma", 615), ("tdma", 315)])
def test_the_set_up_says_what_fits_into_one_control_slot(access, mtu):
    """900 µs are left of csma's 1 ms, for 218 symbols of 3 bytes; tdma's 500 µs hold 118."""
    station = Play(mesh([0, 200], f"medium.access={access}"), {}).emulation.stations[0]
    assert station.agent.setup.radio == RadioProfile((0,), access, 6, mtu)


@each_access
def test_a_contend_is_filled_once_when_the_air_is_won_after_the_other_effects(access):
    script = {0: [(0, Contend(), Send(b"plain"), Contend())]}
    play = Play(mesh([0, 200], access), script, lambda _: [Send(b"won"), Send(b"queued")]).until(20)
    assert [message for *_, message in play.heard] == [b"plain", b"won", b"queued"]
    assert [at for at, *_ in play.fills] == [play.sends()[1].time_ns]


@each_access
def test_a_turn_that_is_not_used_costs_nothing_and_asking_on_does_not_spin(access):
    lapsed = Play(mesh([0, 200], access), {0: [(0, Contend())]}).until(20)
    assert (len(lapsed.fills), lapsed.sends()) == (1, [])
    insisting = Play(mesh([0, 200], access), {0: [(0, Contend())]}, lambda _: [Contend()]).until(20)
    assert 5 <= len(insisting.fills) <= 20


@each_access
@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([(1.5, 'kind = "crash", node = "n0"')], "down"),
        ([(1.5, 'kind = "crash", node = "n0"'), (1.51, 'kind = "recover", node = "n0"')], "down"),
        ([(0.1, 'kind = "crash", node = "n1"'), (1.5, 'kind = "recover", node = "n1"')], "down"),
        (
            [(0.1, 'kind = "cut", from = "n0", to = "n1"'), (9, 'kind = "mend", from = "n0", to = "n1"')],
            "cut",
        ),
        ([(9, 'kind = "crash", node = "n0"')], None),
    ],
)
def test_a_fault_during_any_part_of_a_frame_loses_it(access, lines, reason):
    """The times count from 1 ms before the frame, which takes 1.4 ms."""
    settings, script = (access, "medium.delay_ms=20", "tdma.slot_ms=5"), {0: [(MS, Send(bytes(1000)))]}
    early_ms = Play(mesh([0, 200], *settings), script).until(50).sends()[0].time_ns / MS - 1
    faults = events(*((early_ms + at, what) for at, what in lines))
    play = Play(mesh([0, 200], *settings, more=faults), script).until(50)
    assert play.losses() == ([("n1", reason)] if reason else [])
    assert len(play.heard) == (reason is None)


def test_fragments_belong_to_one_sending_whatever_the_object():
    def arrivals(message):
        script = {0: [(20 * n * MS, Send(message())) for n in range(200)]}
        return [at for at, *_ in Play(mesh([0, 200], "medium.loss=0.5"), script).until(4000).heard]

    same = bytes(5000)
    assert arrivals(lambda: same) == arrivals(lambda: bytes(5000))
    assert len(arrivals(lambda: same)) == pytest.approx(200 / 8, abs=10)


@pytest.mark.parametrize("reboot", [False, True])
def test_a_repeat_under_the_same_key_fills_the_gaps_unless_the_receiver_has_rebooted(reboot):
    """Each of two fragments takes 3.15 ms. A cut takes the second of one try and the first of the next."""
    lines = [(4, 'kind = "cut", from = "n0", to = "n1"'), (21, 'kind = "mend", from = "n0", to = "n1"')]
    lines += [(10, 'kind = "crash", node = "n1"'), (11, 'kind = "recover", node = "n1"')] * reboot
    script = {0: [(0, Send(bytes(4596), key="k")), (20 * MS, Send(bytes(4596), key="k", repeat=True))]}
    assert len(Play(mesh([0, 200], more=events(*lines)), script).until(40).heard) == (not reboot)


@pytest.mark.parametrize("message", [[list(range(1000))], {1: 2}, namedtuple("Pair", "a b")(1, 2), b"fine"])
def test_a_message_whose_length_is_no_size_is_sent_with_one_warning(message):
    class Careless(Agent):
        def start(self, now):
            return [Send(message), Send(message)]

    result = run(mesh([0, 200], "run.max_ms=5", "tdma.frames=1"), protocol=Careless)
    assert result.overhead.by_kind["data"].deliveries == 4
    assert sum("len() counts items" in warning for warning in result.warnings) == (message != b"fine")


@each_access
def test_a_broadcast_also_goes_down_the_cables_and_a_unicast_by_cable_only(access):
    script = {0: [(0, Send(BODY))], 2: [(10 * MS, Send(bytes(2000), to=0))]}
    play = Play(mesh([0, 200, 5000], access, more=CABLE), script).until(20)
    assert sorted((sender, receiver) for _, sender, receiver, _ in play.heard) == [(0, 1), (0, 2), (2, 0)]
    assert play.heard[0][0] == 82 * 80  # 82 bytes at 100 Mb/s
    assert [(send.bytes, send.radio) for send in play.sends(node="n2")] == [(1518, -1), (530, -1)]
    assert play.emulation.medium.account.total().airtime_ms == AIRTIME / MS


def test_a_filled_frame_goes_down_a_cable_which_can_be_cut():
    more = f"""{CABLE}\n{events((5, 'kind = "cut", from = "n0", to = "n2"'))}"""
    script = {0: [(0, Contend()), (10 * MS, Contend())]}
    play = Play(mesh([0, 200, 5000], "medium.delay_ms=1", more=more), script, lambda _: [Send(BODY)]).until(
        20
    )
    assert [(at // US, receiver) for at, _, receiver, _ in play.heard] == [(1006, 2), (1166, 1), (11166, 1)]
    assert play.losses() == [("n2", "cut")]
