"""Plays all the peers of a protocol with no emulator, so that a test decides when each message arrives.

peers.deliver(Call, to=1)             one message arrives
peers.deliver(Go, to=1, again=True)   it arrives, and a copy of it stays under way
peers.drain(but=Go)                   all else arrives, with the answers that it brings
peers.wait(ms=5)                      time passes, and timers ring
peers.stir(random)                    one of these, at random
"""

from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any, NamedTuple

from protocols.agent import MS, Listing, Local, RadioProfile, Setup, Wake
from protocols.membership.view import Island
from protocols.memo import Memo
from protocols.slots import Superframe
from scenarios import Network, loads


def row(xs, *settings, services=((0, 1),)):
    """Nodes n0, n1, … on a line, with one channel. They link within 250 m, at 12 Mb/s.

    Services `s0`, `s1`, … join the given pairs of nodes.
    """
    nodes = ", ".join(f'{{ id = "n{n}", x = {x}, y = 0 }}' for n, x in enumerate(xs))
    listed = ", ".join(
        f'{{ id = "s{n}", from = "n{u}", to = "n{v}", demand_mbps = 1, qos = 0 }}'
        for n, (u, v) in enumerate(services)
    )
    text = f"nodes = [{nodes}]\nservices = [{listed}]\nnetwork = {{ channels = 1, radios = 1 }}"
    return loads(text, settings)


def island_of(scenario):
    network = Network.of(scenario)
    services = tuple(Listing(s.id, s.source, s.destination, s.weight, True) for s in network.services)
    return Island(network.topology, services, frozenset(range(len(scenario.nodes))), 12.0)


def setups_of(scenario, seed=0):
    """Each node's set-up, with the map given."""
    network, island, memo = Network.of(scenario), island_of(scenario), Memo()
    links = dict(zip(network.topology.links, network.link_mbps, strict=True))
    return [
        Setup(
            node=node,
            topology=island.topology,
            services=island.services,
            local=Local(
                {to: mbps for (sender, to), mbps in links.items() if sender == node},
                tuple(s for s in network.services if s.owner == node),
                1.0,
            ),
            settings=scenario.protocol,
            unit_mbps=island.unit_mbps,
            watch=False,
            recovered=False,
            turn_ns=0,
            random=Random(f"{seed} {node}"),
            memo=memo,
            radio=RadioProfile(access=scenario.medium.access),
            uplink_mbps=network.uplinks.get(node, 0.0),
            tdma=scenario.tdma,
            superframe=Superframe.of(scenario),
        )
        for node in sorted(island.nodes)
    ]


class Letter(NamedTuple):
    sender: int
    to: int
    message: Any


class Port:
    """Stands in for a node's reliable transport. To that, a loss is only a longer delay."""

    def __init__(self, peers, node):
        self._peers, self._node = peers, node

    def send(self, packet, kind, to):
        self._peers.post(self._node, to, packet)

    def withdraw(self, stale):
        under_way = self._peers.under_way
        under_way[:] = [each for each in under_way if each.sender != self._node or not stale(each.message)]


class Peers:
    """A subclass has the nodes: it overrides `receive`, and `wake`, `note` and `check` if it needs them."""

    def __init__(self):
        self.now = 0
        self.under_way, self.sent = [], []
        self._timers, self._serials = [], count()

    def receive(self, letter):
        """Hand a message to its node, and return the effects."""
        raise NotImplementedError

    def wake(self, node, name):
        raise NotImplementedError

    def note(self, node, effect):
        """A node has yielded an effect other than `Wake`."""

    def check(self):
        """Assert what must hold at all times. It is called whenever time is about to pass."""

    def post(self, sender, receivers, message):
        letters = [Letter(sender, to, message) for to in sorted(receivers)]
        self.under_way += letters
        self.sent += letters

    def perform(self, node, effects):
        for effect in effects or ():
            if isinstance(effect, Wake):
                heappush(self._timers, (self.now + effect.after_ns, next(self._serials), node, effect.name))
            else:
                self.note(node, effect)

    def take(self, kind, to):
        """Take the oldest such message out of the air, to lose it or to `hand` it over later."""
        found = [each for each in self.under_way if isinstance(each.message, kind) and each.to == to]
        assert found, f"no {kind.__name__} is under way to node {to}"
        self.under_way.remove(found[0])
        return found[0]

    def hand(self, letter):
        self.perform(letter.to, self.receive(letter))

    def deliver(self, kind, to, again=False):
        letter = self.take(kind, to)
        self.under_way += [letter] * again
        self.hand(letter)

    def drain(self, but=(), to=None):
        """Deliver in the order of sending. Messages of the kinds `but` stay: all, or those `to` one node."""
        for _ in range(10_000):
            due = (e for e in self.under_way if not (isinstance(e.message, but) and to in (None, e.to)))
            if (letter := next(due, None)) is None:
                return
            self.under_way.remove(letter)
            self.hand(letter)
        raise AssertionError("the messages never end")

    def wait(self, ms):
        end = self.now + round(ms * MS)
        while self._timers and self._timers[0][0] <= end:
            at, _, node, name = heappop(self._timers)
            self._pass_to(at)
            self.perform(node, self.wake(node, name))
        self._pass_to(end)

    def stir(self, random, loss=0.0):
        """Let some time pass, or take any message and deliver, duplicate or lose it."""
        if not self.under_way or random.random() < 0.2:
            self.wait(random.choice((0.1, 1, 5)))
            return
        letter = self.under_way.pop(random.randrange(len(self.under_way)))
        if random.random() >= loss:
            self.under_way += [letter] * (random.random() < 0.15)
            self.hand(letter)

    def _pass_to(self, time):
        if time > self.now:
            self.check()
            self.now = time
