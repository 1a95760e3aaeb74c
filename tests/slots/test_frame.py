import re
from fractions import Fraction
from itertools import permutations

import pytest

from protocols.slots import Frame
from protocols.slots.turns import control_turns
from scenarios import InputError, Network, load
from tests.slots.meshes import distance, random_mesh
from tests.support import case


def frame(*settings, name="mesh20-1"):
    return Frame.of(load(case(name), settings))


@pytest.mark.parametrize("third", ["0.333333333", repr(1 / 3)])
def test_boundaries_stay_exact_over_a_million_slots_of_a_third_of_a_millisecond(third):
    slots = frame(f"tdma.slot_ms={third}")
    assert [slots.start_ns(n) for n in range(4)] == [0, 333_333, 666_666, 1_000_000]
    assert all(slots.start_ns(n) == n // 3 * 1_000_000 for n in range(0, 1_000_000, 3))
    assert slots.start_ns(1_000_000) == 333_333_333_333
    assert [slots.next_slot(333_333_333_333 + late) for late in (0, 1)] == [1_000_000, 1_000_001]


def test_a_decimal_slot_length_is_taken_as_written():
    assert frame("tdma.slot_ms=0.3333").slot_ns == Fraction(333_300)


@pytest.mark.parametrize(
    ("settings", "enough"),
    [
        (["tdma.packet_bytes=1500"], "2"),  # 12,000 bits at 6 Mb/s
        (["tdma.packet_bytes=1500", "tdma.guard_us=50", "tdma.switch_us=200"], "2.25"),
        (["medium.access=tdma"], "0.166"),  # 20 + 4·35 + 6 µs
    ],
)
def test_a_slot_too_short_for_a_frame_is_refused_with_the_length_that_would_do(settings, enough):
    with pytest.raises(InputError, match=re.escape(f"a slot of {enough} ms would do")):
        frame(*settings, f"tdma.slot_ms={float(enough) - 1e-6}")
    assert frame(*settings, f"tdma.slot_ms={enough}").slot_ns == Fraction(enough) * 10**6


def test_an_unset_slot_length_holds_a_packet_at_the_usual_rate_whatever_the_links_have():
    assert frame().slot_ns == frame("tdma.packet_bytes=1500", name="toy").slot_ns == 1_000_000
    assert frame("tdma.packet_bytes=1500", "network.link_mbps=2").slot_ns == 6_000_000


def test_guard_and_switch_times_come_off_what_a_slot_carries():
    slots = frame("tdma.slots=50", "tdma.slot_ms=2", "tdma.guard_us=100", "tdma.switch_us=400")
    assert slots.slot_mbps(12) == pytest.approx(12 * 0.75 / 50)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["medium.access=tdma", "tdma.slots=1"], "needs 2 or more"),
        (["tdma.slots=1000", "tdma.frames=1000000"], "at most 100000 frames"),
        (["tdma.drift_ppm=1000"], "tdma.slot_ms = 2"),
    ],
)
def test_settings_that_cannot_work_together_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        frame(*settings)


def test_control_slots_come_out_of_the_data_slots_and_keep_their_times_in_a_longer_frame():
    slots = frame("medium.access=tdma", "tdma.slots=10", "tdma.control_share=0.3")
    assert slots.data_slots == (1, 2, 4, 5, 7, 8, 9)
    assert [slots.with_slots(40).control_slot(index) for index in range(5)] == [0, 3, 6, 10, 13]
    assert [slots.next_control(number) for number in range(8)] == [0, 1, 1, 1, 2, 2, 2, 3]


@pytest.mark.parametrize("seed", range(20))
def test_every_node_has_a_control_turn_in_which_all_its_neighbours_hear_it(seed):
    scenario = random_mesh(seed)
    topology, nodes = Network.of(scenario).topology, scenario.nodes
    turns = control_turns(topology)
    assert {node for turn in turns for node in turn} == set(range(len(nodes)))
    for sender, other in (both for turn in turns for both in permutations(turn, 2)):
        for listener in topology.neighbours[sender]:
            assert distance(nodes[other], nodes[listener]) > scenario.network.interference_m
            assert listener not in topology.neighbours[other]
