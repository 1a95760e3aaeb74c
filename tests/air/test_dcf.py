import json
from itertools import pairwise
from pathlib import Path

import pytest

from benchmarks.ns3.ours import measure
from protocols import MS, Send
from protocols.agent import Contend
from tests.air.tools import ACK, AIRTIME, BODY, DIFS, SIFS, SLOT, US, Play, mesh

CSMA, SHORT = "medium.access=csma", "network.interference_m=250"
NS3 = json.loads((Path(__file__).parent / "ns3.json").read_text("utf-8"))


def end(send):
    return send.time_ns + send.airtime_ns


def every(ms, count, *effects, offset=0):
    return [(n * ms * MS + offset, *effects) for n in range(count)]


@pytest.mark.parametrize("name", NS3)
def test_contention_agrees_with_ns_3(name):
    case = NS3[name]
    ours = measure(case, seconds=2.0 if "reception_share" in case else 1.0, warm_up_ns=50 * MS)
    if "reception_share" in case:
        assert ours["reception_share"] == pytest.approx(case["reception_share"], abs=0.02)
    else:
        within = 0.05 if name.startswith("unicast") else 0.12
        assert ours["goodput_mbps"] == pytest.approx(case["goodput_mbps"], rel=within)


@pytest.mark.parametrize(("slot_us", "difs"), [(9, DIFS), (20, 50 * US)])
def test_a_frame_that_finds_the_air_idle_goes_after_difs(slot_us, difs):
    play = Play(mesh([0, 200], CSMA, f"medium.slot_us={slot_us}"), {0: every(2, 20, Send(BODY))}).until(50)
    assert [send.time_ns for send in play.sends()] == [2 * n * MS + difs for n in range(20)]


def test_a_backoff_of_0_to_15_slots_follows_every_frame():
    sends = Play(mesh([0, 200], CSMA), {0: [(0, *[Send(BODY)] * 300)]}).until(200).sends()
    gaps = {later.time_ns - end(earlier) for earlier, later in pairwise(sends)}
    assert gaps == {DIFS + slots * SLOT for slots in range(16)}


def test_a_node_that_senses_a_far_sender_waits_for_difs_and_a_backoff():
    script = {0: every(2, 200, Send(BODY)), 2: every(2, 200, Send(BODY), offset=100 * US)}
    play = Play(mesh([0, 200, 400], CSMA), script).until(400)
    gaps = {b.time_ns - end(a) for a, b in zip(play.sends(node="n0"), play.sends(node="n2"), strict=True)}
    assert gaps == {DIFS + slots * SLOT for slots in range(16)}
    assert len(play.heard) == 400


def test_hidden_terminals_collide_and_each_loss_names_the_other_frame():
    play = Play(mesh([0, 200, 400], CSMA, SHORT), {0: [(0, Send(BODY))], 2: [(50 * US, Send(BODY))]}).until(5)
    assert (play.heard, play.losses()) == ([], [("n1", "collision")] * 2)
    assert [(loss.frame, loss.with_frames) for loss in play.events.of("Loss")] == [(0, (1,)), (1, (0,))]


def test_after_a_frame_that_it_could_not_decode_a_node_waits_eifs():
    script = {
        0: every(3, 200, Send(bytes(500))),
        2: every(3, 200, Send(BODY), offset=100 * US),
        1: every(3, 200, Send(BODY), offset=200 * US),
    }
    play = Play(mesh([0, 200, 400], CSMA, SHORT), script).until(600)
    gaps = [b.time_ns - end(a) for a, b in zip(play.sends(node="n0"), play.sends(node="n1"), strict=True)]
    assert min(gaps) == SIFS + ACK + DIFS


def test_two_that_send_at_once_are_both_deaf_unless_they_contend():
    scenario = mesh([0, 200], CSMA)
    both = Play(scenario, dict.fromkeys((0, 1), every(1, 50, Send(BODY)))).until(50)
    assert sorted(both.losses()) == [("n0", "half-duplex")] * 50 + [("n1", "half-duplex")] * 50
    polite = Play(scenario, dict.fromkeys((0, 1), every(1, 1600, Contend())), lambda _: [Send(BODY)])
    assert len(polite.until(1600).losses()) == pytest.approx(2 * 1600 / 16, rel=0.25)


def test_a_node_that_overhears_a_unicast_keeps_silent_for_an_answer_that_it_cannot_sense():
    script = {1: every(2, 100, Send(BODY, to=0)), 2: every(2, 100, Send(BODY), offset=100 * US)}
    play = Play(mesh([0, 200, 400], CSMA, SHORT), script).until(200)
    gaps = [b.time_ns - end(a) for a, b in zip(play.sends(node="n1"), play.sends(node="n2"), strict=True)]
    assert min(gaps) == SIFS + ACK + DIFS


def test_the_window_doubles_with_each_of_seven_tries():
    scenario = mesh([0, 200], CSMA, "medium.loss=1")
    sends = Play(scenario, {0: every(30, 200, Send(BODY, to=1))}).until(6000).sends()
    assert [send.repeat for send in sends] == [False, *[True] * 6] * 200
    waited = AIRTIME + SIFS + SLOT + 20 * US + DIFS
    for retry, window in enumerate([31, 63, 127, 255, 511, 1023], 1):
        slots = [(sends[n].time_ns - sends[n - 1].time_ns - waited) / SLOT for n in range(retry, 1400, 7)]
        assert 0 <= min(slots) < 0.1 * window < 0.9 * window < max(slots) <= window


def test_a_full_queue_drops_and_the_run_says_so():
    scenario = mesh([0, 200], CSMA, "medium.queue_messages=10")
    play = Play(scenario, {0: [(0, *[Send(bytes([n])) for n in range(25)])]}).until(20)
    assert [message[0] for *_, message in play.heard] == list(range(10))
    assert "15 messages were dropped" in play.emulation.mac.warnings()[0]


def test_a_cut_pair_within_interference_range_still_takes_turns():
    cut = 'events = [{ at_ms = 0.001, kind = "cut", from = "n0", to = "n2" }]'
    script = {0: [(MS, Send(BODY))], 2: [(MS + 50 * US, Send(BODY))]}
    play = Play(mesh([0, 100, 200], CSMA, more=cut), script).until(5)
    assert [(sender, receiver) for _, sender, receiver, _ in play.heard] == [(0, 1), (2, 1)]
    assert play.losses() == [("n2", "cut"), ("n0", "cut")]
