"""Control frames and data on one air: windows, turns, and what happens outside them."""

from itertools import pairwise

import pytest

from emulator import load, run
from emulator.traffic.execution import follow
from protocols import MS, Send
from protocols.agent import Contend
from protocols.central import solve
from protocols.slots import Entry, Schedule, Superframe, make_schedule
from protocols.slots.control import SlotSet, Windows, control_windows
from protocols.slots.turns import control_turns, longest_wait_ns
from scenarios import Network
from tests.air.tools import BODY, DIFS, SLOT, US, Play, mesh
from tests.support import case

CSMA = "medium.access=csma"
shared = pytest.mark.parametrize("access", [CSMA, "medium.access=tdma"])


def with_data(play, entries, rates, windows=True, share=0.2):
    emulation = play.emulation
    frame = emulation.frame.with_control_share(share)
    follow(emulation.plane, Schedule(frame.slots, tuple(entries), rates, {}), frame)
    for node in range(len(emulation.topology.ids)):
        if windows:
            channels = emulation.mac.radio(node).channels
            emulation.mac.keep_to(node, control_windows(emulation.topology, frame, entries, node, channels))
    return play


def busy(channel=0, radio=0):
    """n0 sends to n1 in every data slot."""
    return [Entry(slot, "n0", "n1", channel, radio, radio, "s") for slot in range(100) if slot % 5]


def test_a_frame_sent_at_the_wrong_time_collides_with_data():
    scenario = mesh([0, 200, 400], CSMA, "network.interference_m=250")
    script = {2: [(1200 * US, Send(BODY))]}
    careless = with_data(Play(scenario, script), busy(), {"s": 100.0}, windows=False).until(20)
    (loss,) = careless.events.of("Loss")
    assert (loss.node, loss.with_data, careless.emulation.plane.account.collisions) == (
        "n1",
        (("n0", "n1"),),
        1,
    )
    careful = with_data(Play(scenario, script), busy(), {"s": 100.0}).until(20)
    assert (len(careful.heard), careful.emulation.plane.account.collisions) == (1, 0)
    assert 5 * MS + DIFS <= careful.sends()[0].time_ns <= 5 * MS + DIFS + 15 * SLOT


def test_data_is_sensed():
    play = Play(mesh([0, 200, 400], CSMA), {2: [(1200 * US, Send(BODY))]})
    with_data(play, busy(), {"s": 100.0}, windows=False).until(20)
    assert play.sends()[0].time_ns // MS == 5


@pytest.mark.parametrize(("radio", "losses"), [(0, [("n1", "half-duplex")]), (1, [])])
def test_data_on_another_channel_takes_its_radios_off_the_control_channel(radio, losses):
    play = Play(mesh([0, 200, 400], CSMA), {2: [(1200 * US, Send(BODY))]})
    with_data(play, busy(1, radio), {"s": 100.0}, windows=False).until(20)
    assert (play.losses(), play.emulation.plane.account.collisions) == (losses, 0)


def test_windows_are_the_control_slots_and_those_that_the_schedule_leaves_free():
    scenario = mesh([0, 200, 400, 600, 800, 1000], CSMA, "tdma.slots=5", "network.interference_m=250")
    entries = [Entry(1, "n0", "n1", 0, 0, 0, "s"), Entry(2, "n0", "n1", 1, 0, 0, "s")]
    entries += [Entry(3, "n1", "n0", 0, 1, 1, "s")]

    def slots(node, channel):
        windows = control_windows(
            Network.of(scenario).topology, Superframe.of(scenario), entries, node, (0, 1)
        )
        return [slot for slot in range(5) if slot in windows.on(channel)]

    assert [slots(node, 0) for node in (2, 3, 4)] == [[0, 4], [0, 1, 2, 4], [0, 1, 2, 3, 4]]
    assert [slots(node, 1) for node in (2, 3)] == [[0, 1, 4], [0, 1, 2, 3, 4]]


def test_windows_of_different_lengths_intersect():
    one = Windows(SlotSet.of(4, [0]), {0: SlotSet.of(4, [0, 1, 2])})
    both = one & Windows(SlotSet.of(6, [0, 3]), {1: SlotSet.of(6, [0, 2, 3])})
    assert [[n for n in range(12) if n in both.on(channel)] for channel in range(3)] == [
        [0, 6, 9],
        [0, 8],
        [0],
    ]


@shared
@pytest.mark.parametrize(("share", "more"), [(0.8, []), (0.04, ["tdma.guard_us=20", "tdma.switch_us=30"])])
def test_a_saturated_mesh_that_keeps_to_its_windows_never_meets_its_data(access, share, more):
    scenario = load(case("mixed-radios"), [access, "medium.control_channels=all", "run.optimum=false", *more])
    network = Network.of(scenario)
    best, frame = solve(network), Superframe.of(scenario).with_control_share(share)
    schedule = make_schedule(network, frame, best.rates_mbps, best.flows)
    script = {
        node: [(0, Send(bytes(900)), Send(BODY, to=others[0]), *map(Contend, range(min(2, radios))))]
        for node, (others, radios) in enumerate(
            zip(network.topology.neighbours, network.topology.radios, strict=True)
        )
    }
    play = Play(scenario, script, lambda room: [Send(bytes(room)), Contend()])
    play.emulation.frame = frame.with_slots(schedule.slots)
    with_data(play, schedule.entries, best.rates_mbps, share=share).until(1000)
    assert play.emulation.plane.account.transmissions > 200 < len(play.heard)
    assert play.emulation.plane.account.collisions == 0
    assert not any(loss.with_data for loss in play.events.of("Loss"))


@shared
@pytest.mark.parametrize("to", [None, 1])
def test_a_long_message_is_cut_to_fit_the_windows(access, to):
    play = Play(mesh([0, 200], access, "tdma.slot_ms=1"), {0: [(0, Send(bytes(5000), to=to))]})
    play.emulation.mac.keep_to(0, Windows.of(play.emulation.frame))
    assert [len(message) for *_, message in play.until(200).heard] == [5000]
    for send in play.events.of("Send"):
        assert send.time_ns % (5 * MS) + send.airtime_ns <= MS


@shared
def test_new_windows_take_effect_at_once(access):
    play = Play(mesh([0, 200], access), {0: [(2 * MS, Send(BODY))]})
    play.emulation.mac.keep_to(0, Windows.of(play.emulation.frame.with_control_share(0.01)))
    assert not play.until(10).heard
    play.emulation.mac.keep_to(0, None)
    assert len(play.until(12).heard) == 1


def test_a_request_for_which_nothing_fitted_waits_for_the_next_window():
    play = Play(mesh([0, 200], CSMA), {0: [(0, Contend())]}, lambda _: [Contend()])
    play.emulation.mac.keep_to(0, Windows.of(play.emulation.frame))
    assert [at // MS for at, *_ in play.until(20).fills] == [0, 5, 10, 15]


def test_under_tdma_a_value_crosses_a_chain_in_either_direction_within_two_cycles():
    turns = control_turns(Network.of(mesh(range(0, 1800, 200))).topology)
    for hops in (range(8), range(8, 0, -1)):
        slot = -1
        for node in hops:
            slot = next(n for n in range(slot + 1, 1000) if node in turns[n % len(turns)])
        assert slot < 2 * len(turns) < 8 * 4


@pytest.mark.parametrize("share", [0.02, 0.2, 0.3, 0.8])
@pytest.mark.parametrize("cycle", [3, 17, 21])
def test_the_longest_planned_wait_is_that_between_two_turns_in_control_slots(share, cycle):
    frame = Superframe.of(mesh([0, 200], "medium.access=tdma")).with_control_share(share)
    control = set(range(100)) - set(frame.data_slots)
    own = [slot for slot in range(1, 400 * cycle, cycle) if slot % 100 in control]
    assert longest_wait_ns(cycle, frame) == (max(b - a for a, b in pairwise(own)) + 1) * 500 * US


def test_data_loss_that_takes_a_service_below_its_floor_is_reported():
    def warnings(loss):
        return run(load(case("toy"), [f"tdma.data_loss={loss}"])).warnings

    (warning,) = warnings(0.5)
    assert "tdma.data_loss = 0.5: s1 gets 0.2" in warning
    assert warning.count("below its floor") == 1
    assert warnings(0.001) == []
