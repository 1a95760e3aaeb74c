"""Steps the rules of all nodes in lockstep, without a medium, and judges them from outside."""

from collections import defaultdict
from random import Random
from statistics import median

import numpy as np

from protocols.agent import Listing, Local, Setup
from protocols.membership.view import Island
from protocols.memo import Memo
from protocols.prices.plan import make_plan
from protocols.prices.tuned.node import TunedNode
from scenarios.graph.conflicts import scheduling_rows
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, hops_from


class Mesh:
    """The island of the first service's owner. Set-ups have no map, no list of services and no unit."""

    def __init__(self, scenario, rule_class=TunedNode):
        self.timeline, self.settings = Timeline(scenario), scenario.protocol
        self._rule_class, self.rules, self._loops = rule_class, {}, {}
        self.arrange()

    def apply(self, event):
        self.timeline.apply(event)
        self.arrange()

    def arrange(self, unit_mbps=None):
        self.network = network = self.timeline.network()
        topology = network.topology
        nodes = frozenset(hops_from(network.services[0].owner, topology.neighbours))
        listings = tuple(Listing(s.id, s.source, s.destination, s.weight, True) for s in network.services)
        island = Island(topology, listings, nodes, unit_mbps or median(network.arc_mbps.tolist() or [1]))
        self.plans = make_plan(island, self._rule_class.needs, self.settings.model)
        self.rules = {node: self.rules.get(node) or self._boot(node) for node in self.plans}
        for node, rule in self.rules.items():
            rule.arrange(self.plans[node], self._local(node))
        self._rows = scheduling_rows(topology, self.settings.model)
        self._arcs = {(*topology.links[link], channel): n for n, (link, channel) in enumerate(topology.arcs)}
        self._origins = [defaultdict(list), defaultdict(list)]
        for origins, route in zip(self._origins, self.plans[min(nodes)].routes, strict=True):
            for stream in route.streams:
                for node in stream.consumers:
                    origins[node, stream.topic].append(stream.origin)

    def step(self, rounds=1):
        for _ in range(rounds):
            for phase, origins in enumerate(self._origins):
                said = {node: self._coded(rule, phase) for node, rule in self.rules.items()}
                for node, rule in self.rules.items():

                    def heard(topic, node=node, said=said, origins=origins, code=rule.compact.typecode):
                        return np.frombuffer(b"".join([said[o][topic] for o in origins[node, topic]]), code)

                    for ask in (rule.step_prices if phase else rule.step_flows)(heard, (0, 0)):
                        ask.replies += [loop.send(ask.step) for loop in self._loops[node]]
            for rule in self.rules.values():
                list(rule.next_round())

    def rates(self):
        return {s: mbps for rule in self.rules.values() for s, mbps in rule.holding().rates.items()}

    def infeasibility(self):
        """The worst overload of a row or an uplink, or imbalance relative to the commodity's rates."""
        rates, mbps, worst = self.rates(), np.zeros(len(self._arcs)), 0.0
        out, total = defaultdict(float), defaultdict(float)
        for s in self.network.services:
            total[s.commodity] += rates[s.id]
            out[s.commodity, s.source] -= rates[s.id]
            out[s.commodity, s.destination] += rates[s.id]
        for node, rule in self.rules.items():
            for (commodity, to, channel), flow in rule.holding().flows.items():
                if to == INTERNET:
                    worst = max(worst, flow / self.network.uplinks[node] - 1)
                else:
                    mbps[self._arcs[node, to, channel]] += flow
                sign = -1 if (commodity, to) == ("(downloads)", INTERNET) else 1
                out[commodity, node] += sign * flow
                out[commodity, to] -= sign * flow
        overload = (self._rows @ (mbps / self.network.arc_mbps)).max(initial=1) - 1
        return max(worst, overload, *(abs(excess) / total[c] for (c, _), excess in out.items()))

    def settle(self, optimum, most=3000, hold=100):
        """The round from which all is within 1% for `hold` rounds, or None."""
        since = 1
        for number in range(1, most + 1):
            self.step()
            rates = self.rates()
            if (
                any(abs(rates[s] / best - 1) > 0.01 for s, best in optimum.items())
                or self.infeasibility() > 0.01
            ):
                since = number + 1
            elif number - since + 1 >= hold:
                return since
        return None

    def _coded(self, rule, phase):
        return {topic: rule.compact.block(values, 0).data for topic, values in rule.say(phase).items()}

    def _local(self, node):
        links = zip(self.network.topology.links, self.network.link_mbps, strict=True)
        services = tuple(s for s in self.network.services if s.owner == node)
        return Local({to: mbps for (sender, to), mbps in links if sender == node}, services, 1.0)

    def _boot(self, node):
        setup = Setup(
            node=node,
            topology=None,
            services=None,
            local=self._local(node),
            settings=self.settings,
            unit_mbps=None,
            watch=False,
            recovered=False,
            turn_ns=0,
            random=Random(node),
            memo=Memo(),
            uplink_mbps=self.network.uplinks.get(node, 0.0),
        )
        rule = self._rule_class(setup)
        self._loops[node] = [link.run() for link in rule.links]
        for loop in self._loops[node]:
            next(loop)
        return rule
