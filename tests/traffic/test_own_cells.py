"""Nodes that are scripted with cells and routes. Links have 8 Mb/s, so one slot in ten carries 0.8 Mb/s."""

from fractions import Fraction

import pytest

from emulator.emulation import Emulation
from protocols import MS, Agent, Ask, Send, Wake
from protocols.agent import Cell
from protocols.forwarding import UseCells, UseRoutes
from protocols.slots import Superframe
from scenarios import loads

TEN = Superframe(10, Fraction(MS))
MESH = """
nodes = [
  { id = "a", x = 0, y = 0 }, { id = "b", x = 100, y = 0 },
  { id = "c", x = 0, y = 100 }, { id = "d", x = 100, y = 100 },
]
services = [
  { id = "s", from = "a", to = "b", demand_mbps = 1, qos = 0 },
  { id = "t", from = "a", to = "b", demand_mbps = 1, qos = 0 },
  { id = "far", from = "a", to = "d", demand_mbps = 1, qos = 0 },
  { id = "other", from = "c", to = "b", demand_mbps = 1, qos = 0 },
]
[network]
link_mbps = 8
"""
A, B, C, D = range(4)


def cells(peer, slots, channel=0):
    return [Cell(slot, channel, 0, peer) for slot in slots]


def direct(slots, **rates):
    """From a to b in these slots."""
    routes = UseRoutes(rates, {name: {B: mbps} for name, mbps in rates.items()})
    return {A: [(0, UseCells(TEN, cells(B, slots)), routes)], B: [(0, UseCells(TEN, listen=cells(A, slots)))]}


class Played:
    """Node n yields the effects of `script[n]`, a list of (time in ms, effect, …)."""

    def __init__(self, script, *settings):
        self.garbled = garbled = []

        class Scripted(Agent):
            def start(self, now):
                return [
                    Wake(round(at * MS), str(n)) for n, (at, *_) in enumerate(script.get(self.setup.node, ()))
                ]

            def wake(self, now, name):
                return script[self.setup.node][int(name)][1:]

            def garbled(self, now, cell):
                garbled.append((self.setup.node, cell))

        # Data flows from the start, but the nodes' own slot agreement gets nowhere.
        usual = ["tdma.reschedule_rounds=1000000", "run.optimum=false", "protocol.period_ms=1000"]
        self.emulation = Emulation(loads(MESH, [*usual, *settings]), protocol=Scripted)
        self.plane = self.emulation.plane

    def mbps(self, start_ms, end_ms):
        """Of each service that delivers anything in that time."""
        self.emulation.clock.run(start_ms * MS + 1)
        before = dict(self.plane.outages.bits)
        self.emulation.clock.run(end_ms * MS + 1)
        queued = self.plane.under_way()
        for name, ledger in self.plane.ledgers.items():
            assert ledger.emitted == ledger.delivered + ledger.dropped.total() + queued[name]
        bits = {name: now - before[name] for name, now in self.plane.outages.bits.items()}
        return {name: count / (end_ms - start_ms) / 1000 for name, count in bits.items() if count}


@pytest.mark.parametrize(("rates", "got"), [((3, 1), (1.2, 0.4)), ((1, 0.25), (1, 0.25))])
def test_services_share_open_cells_in_proportion(rates, got):
    played = Played(direct([2, 7], s=rates[0], t=rates[1]))
    assert played.mbps(100, 1100) == pytest.approx({"s": got[0], "t": got[1]}, rel=0.02)


def test_a_service_takes_what_another_leaves_of_an_open_cell():
    script = direct([2, 7])
    script[A].append((0, UseRoutes({"s": 0.1, "t": 5}, {"s": {B: 5}, "t": {B: 5}})))
    assert Played(script).mbps(100, 1100) == pytest.approx({"s": 0.1, "t": 1.5}, rel=0.02)


def test_a_burst_to_a_node_that_does_not_listen_is_lost_but_leaves_its_radio_free():
    script = direct([2], s=1)
    script[B] = [(0, UseCells(TEN, listen=cells(C, [2], channel=1)))]
    script[C] = [(0, UseCells(TEN, cells(B, [2], channel=1)), UseRoutes({"other": 1}, {"other": {B: 1}}))]
    played = Played(script)
    assert played.mbps(100, 600) == pytest.approx({"other": 0.8}, rel=0.01)
    assert played.plane.ledgers["s"].dropped["reschedule"] > 0
    assert (played.plane.account.collisions, played.garbled) == (0, [])


def test_a_burst_that_nobody_listens_to_still_spoils_another_whose_receiver_is_told():
    script = direct([2, 7], s=2)
    script[C] = [(0, UseCells(TEN, cells(D, [2])), UseRoutes({"other": 1}, {"other": {D: 1}}))]
    played = Played(script)
    assert played.mbps(100, 600) == pytest.approx({"s": 0.8}, rel=0.01)
    assert played.garbled == [(B, Cell(2, 0, 0, A))] * 60


def test_nodes_whose_frames_differ_meet_in_the_slots_that_both_have():
    script = direct([2], s=2)
    script[B] = [(0, UseCells(TEN.with_slots(20), listen=cells(A, [12])))]
    assert Played(script).mbps(100, 1100) == pytest.approx({"s": 0.4}, rel=0.02)


def test_cells_and_rates_that_change_every_three_slots_lose_no_packet():
    """Each step has one cell among its three slots, and the rate alternates between 1 and 2 Mb/s."""
    script = {A: [], B: []}
    for step in range(400):
        at, slots, mbps = max(0, 3 * step - 0.5), [(3 * step + step % 3) % 10], 1 + step % 2
        script[A].append((at, UseCells(TEN, cells(B, slots)), UseRoutes({"s": mbps}, {"s": {B: mbps}})))
        script[B].append((at, UseCells(TEN, listen=cells(A, slots))))
    played = Played(script)
    assert played.mbps(120, 1140) == pytest.approx({"s": 1.5}, rel=0.01)
    assert not played.plane.ledgers["s"].dropped


def test_a_cell_carries_what_its_link_carries_at_the_time():
    played = Played(direct([2], s=1), 'events=[{at_ms=500, kind="capacity", from="a", to="b", mbps=2}]')
    assert played.mbps(100, 500) == pytest.approx({"s": 0.8}, rel=0.01)
    assert played.mbps(510, 1010) == pytest.approx({"s": 0.2}, rel=0.02)


def test_a_packet_that_is_longer_than_a_cell_spans_several():
    played = Played(direct([2], s=1), "tdma.packet_bytes=2500")
    assert played.mbps(100, 1100) == pytest.approx({"s": 0.8}, rel=0.03)


def test_nothing_reaches_a_peer_that_has_moved_out_of_range():
    played = Played(direct([2], s=0.5), 'events=[{at_ms=200, kind="move", node="b", x=900, y=0}]')
    assert played.mbps(100, 200) == pytest.approx({"s": 0.5}, rel=0.01)
    assert played.mbps(210, 350) == {}
    assert set(played.plane.ledgers["s"].dropped) == {"weak"}


@pytest.mark.parametrize(("slots_to_c", "through_b"), [([4, 5], 0.75), ([], 1)], ids=["both", "one stuck"])
def test_a_fork_splits_in_proportion_and_a_stuck_branch_holds_nothing_up(slots_to_c, through_b):
    """Only b passes packets on, so what arrives is what went that way."""
    routes = UseRoutes({"far": 1}, {"far": {B: 0.75, C: 0.25}})
    script = {
        A: [(0, UseCells(TEN, cells(B, [0, 1]) + cells(C, slots_to_c)), routes)],
        B: [(0, UseCells(TEN, cells(D, [2, 3]), cells(A, [0, 1])), UseRoutes({}, {"far": {D: 1}}))],
        C: [(0, UseCells(TEN, listen=cells(A, slots_to_c)))],
        D: [(0, UseCells(TEN, listen=cells(B, [2, 3])))],
    }
    assert Played(script).mbps(300, 1300) == pytest.approx({"far": through_b}, rel=0.01)


@pytest.mark.parametrize(("routed_ms", "delivered"), [(900, 10), (1100, 0)])
def test_packets_with_no_next_hop_wait_for_a_second(routed_ms, delivered):
    script = direct([2])
    script[A] += [(0, UseRoutes({"s": 1})), (9.5, UseRoutes()), (routed_ms, UseRoutes({}, {"s": {B: 1}}))]
    played = Played(script)
    played.mbps(0, 1200)
    ledger = played.plane.ledgers["s"]
    assert (ledger.delivered, ledger.dropped["reschedule"]) == (delivered, 10 - delivered)


@pytest.mark.parametrize(("access", "left"), [("ideal", 8), ("csma", 6)])
def test_control_frames_take_their_time_from_the_data_on_a_cable_unless_access_is_ideal(access, left):
    """A body of 482 bytes makes an Ethernet frame of 500, and one every 2 ms is 2 Mb/s."""
    script = {
        A: [(0, UseRoutes({"s": 10}, {"s": {B: 10}})), *((2 * n, Send(bytes(482), to=B)) for n in range(200))]
    }
    played = Played(script, f"medium.access={access}", "links.a.b.wired=true", "links.a.b.mbps=8")
    assert played.mbps(100, 400) == pytest.approx({"s": left}, rel=0.01)


def test_a_link_that_an_agent_adds_answers_in_the_same_instant():
    replies = []

    class Growing(Agent):
        def start(self, now):
            self.links = ["first"]
            yield Wake(MS)

        def wake(self, now, name):
            self.links.append("second")
            yield (ask := Ask(str.upper))
            replies.append(ask.replies)

        links = ("first",)

    Emulation(loads(MESH, ["run.optimum=false"]), protocol=Growing).clock.run(2 * MS)
    assert replies == [["FIRST", "SECOND"]] * 4
