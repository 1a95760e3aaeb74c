"""`LocalScheduler` over the real transport and termination, with frames lost, copied and out of order.

The nodes 0, 1, 2 and 3 stand in a row. `s0` goes from 0 to 2, and `s1` from 3 to 2. All links conflict, and
one of the 24 slots carries half a Mb/s.
"""

from collections import Counter
from functools import partial
from random import Random

import pytest

from protocols.agent import MS, Contend, Holding, Send
from protocols.companion import Companion
from protocols.forwarding import UseCells, UseRoutes
from protocols.slots import Entry
from protocols.transport.messages import Datagram
from tests.scripted.peers import Peers, row, setups_of
from tests.slots.meshes import broken_slots

SETTINGS = "tdma.scheduler=local", "tdma.slots=24", "tdma.headroom=0", "protocol.quiet=true"
ROUTES = {"s0": (0, 1, 2), "s1": (3, 2)}
#: Two Mb/s of `s0` and three of `s1`.
CELLS = {(0, 1): 4, (1, 2): 4, (3, 2): 6}


class Schedulers(Peers):
    """Each node holds fixed rates and flows. Frames go as bytes, and a request for the air is won at once."""

    def __init__(self, seed=0, **mbps):
        super().__init__()
        self.mbps = {"s0": 1.99, "s1": 2.99} | mbps
        self.scenario = row(
            [0, 200, 400, 600], *SETTINGS, "protocol.quiet_rounds=5", services=[(0, 2), (3, 2)]
        )
        self.agents = [Companion(s, partial(self.holding, s.node)) for s in setups_of(self.scenario, seed)]
        self.cells, self.routes = {}, {}
        for node, agent in enumerate(self.agents):
            self.perform(node, agent.start(0))

    def holding(self, node):
        return Holding(
            {s: self.mbps[s] for s, route in ROUTES.items() if route[0] == node},
            {(s, r[r.index(node) + 1], 0): self.mbps[s] for s, r in ROUTES.items() if node in r[:-1]},
        )

    def perform(self, node, effects):
        super().perform(node, [*(effects or ())])

    def receive(self, letter):
        return self.agents[letter.to].receive(self.now, letter.sender, Datagram.decode(letter.message))

    def wake(self, node, name):
        return self.agents[node].wake(self.now, name)

    def note(self, node, effect):
        agent = self.agents[node]
        if isinstance(effect, Contend):
            self.perform(node, agent.fill(self.now, effect.channel, agent.setup.radio.mtu_bytes))
        elif isinstance(effect, Send):
            self.post(node, agent.setup.neighbours, effect.message.encode())
        elif isinstance(effect, UseRoutes):
            self.routes[node] = effect
        elif isinstance(effect, UseCells):
            self.cells[node] = effect
            self.check_cells()

    def sends(self):
        return [(node, cell.peer, cell.slot) for node, cells in self.cells.items() for cell in cells.send]

    def held(self):
        return Counter(send[:2] for send in self.sends())

    def check_cells(self):
        listens = {
            (cell.peer, node, cell.slot) for node, cells in self.cells.items() for cell in cells.listen
        }
        assert listens >= {*self.sends()}
        entries = [Entry(slot, f"n{sender}", f"n{to}", 0, 0, 0, "s") for sender, to, slot in self.sends()]
        assert not broken_slots(self.scenario, entries)

    @property
    def resting(self):
        return all(agent.done for agent in self.agents)

    def play(self, ms, lost=lambda letter: False):
        """Frames take 5 ms, and arrive in order."""
        for _ in range(ms // 5):
            letters, self.under_way = self.under_way, []
            for letter in letters:
                if not lost(letter):
                    self.hand(letter)
            self.wait(5)

    def rest(self, lost=lambda letter: False):
        for _ in range(2000):
            self.play(5, lost)
            if self.resting:
                return self
        raise AssertionError("the nodes never rest")


def test_each_link_of_a_route_gets_the_cells_for_its_rate_and_then_only_hellos_are_sent():
    peers = Schedulers().rest()
    assert peers.held() == CELLS
    assert [peers.routes[node].rates for node in (0, 1, 3)] == [{"s0": 1.99}, {}, {"s1": 2.99}]
    assert peers.routes[1].next_hops == {"s0": {2: pytest.approx(1.99, rel=0.001)}}
    peers.play(500)
    peers.sent.clear()
    peers.play(1000)
    assert {len(Datagram.decode(letter.message).packets) for letter in peers.sent} == {0}


def test_the_loss_of_any_one_frame_changes_no_links_share():
    frames = len(Schedulers().rest().sent)
    for number in range(0, frames, frames // 12):
        peers = Schedulers()
        assert peers.rest(lambda letter, p=peers, n=number: [letter] == p.sent[n : n + 1]).held() == CELLS


def test_while_one_node_is_deaf_no_claim_comes_into_use_and_nobody_rests():
    peers = Schedulers()
    peers.play(1000, lost=lambda letter: letter.to == 3)
    assert not peers.held()
    assert not any(agent.done for agent in peers.agents)
    assert peers.rest().held() == CELLS


def test_rates_that_do_not_fit_share_the_frame_and_the_nodes_still_rest():
    assert Schedulers(s0=7.99, s1=7.99).rest().held() == dict.fromkeys(CELLS, 8)


def test_a_cell_that_is_garbled_three_times_wakes_the_nodes_and_moves_but_two_losses_do_not():
    peers = Schedulers().rest()
    before, cell = {*peers.sends()}, peers.cells[1].listen[0]
    for _ in range(2):
        peers.perform(1, peers.agents[1].garbled(peers.now, cell))
    assert peers.resting
    peers.perform(1, peers.agents[1].garbled(peers.now, cell))
    assert not peers.resting
    assert peers.rest().held() == CELLS
    assert before - {*peers.sends()} == {(0, 1, cell.slot)}


def test_a_new_floor_wakes_nobody_while_every_link_has_its_cells():
    peers = Schedulers().rest()
    source = peers.agents[0]
    services = tuple(service._replace(qos=1.0) for service in source.local.services)
    peers.perform(0, source.change(peers.now, source.local._replace(services=services)))
    assert peers.resting


def test_a_service_that_stops_sends_no_more_at_once_and_its_cells_are_freed():
    peers = Schedulers().rest()
    source, kept = peers.agents[0], [send for send in peers.sends() if send[0] == 3]
    peers.perform(0, source.change(peers.now, source.local._replace(services=())))
    assert peers.routes[0].rates == {}
    assert peers.rest().sends() == kept


@pytest.mark.parametrize("seed", range(6))
def test_under_any_losses_and_orders_no_cells_conflict_and_the_last_rates_get_theirs(seed):
    """`Schedulers.check_cells` is the judge. At first the rates keep changing, and often do not fit."""
    peers, random, seen = Schedulers(seed), Random(seed), set()
    last = peers.mbps
    while len(seen) < 10:
        assert peers.now < 60_000 * MS
        peers.mbps = {service: random.uniform(0.1, 9) for service in ROUTES}
        peers.stir(random, loss=0.3)
        seen.add(frozenset(peers.sends()))
    peers.mbps = last
    while not peers.resting:
        assert peers.now < 60_000 * MS
        peers.stir(random, loss=0.3)
    # A want that comes from above may stand one cell too high.
    assert peers.held().keys() == CELLS.keys()
    assert {cells - CELLS[link] for link, cells in peers.held().items()} <= {0, 1}
