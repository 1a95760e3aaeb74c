"""Plays all that changes in a run, in the order of time: timed events, files and random draws.

Each source of chance has a stream of its own, which depends on the seed alone. So two protocols that are
run with one seed meet the same changes.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from heapq import merge
from itertools import cycle, pairwise
from math import dist
from operator import itemgetter

from msgspec import structs

from scenarios.draws import Draws
from scenarios.dynamics.link_traces import LinkTrace, Reading
from scenarios.dynamics.movement import Waypoint
from scenarios.dynamics.recordings import Recordings
from scenarios.files.wording import listed
from scenarios.graph.motion import SECOND, SHORTEST_STEP_NS, Leg, Point
from scenarios.graph.network import rated_links, usable_arcs
from scenarios.graph.timeline import Change, ChannelRates, Impairment, Timeline
from scenarios.graph.topology import Pair
from scenarios.model import EventKind, Scenario, TimedEvent

MS = 10**6

#: Changes in the order of time: when each is due, and what makes it.
Source = Iterator[tuple[int, Callable[[], None]]]


class World(Timeline):
    """A timeline that moves on by itself: `advance` makes the changes that are due at `next_ns`.

    What the files say for time 0 is part of the network that it starts with.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._recordings = recordings = Recordings(scenario)
        #: With the nodes where they start, and with every link of a k7 trace.
        self.scenario = recordings.at_start()
        super().__init__(self.scenario)
        self._seed, self._dynamics = seed, scenario.dynamics
        #: None if the run goes on until it has settled.
        self.duration_ns = None if recordings.duration_ms is None else round(recordings.duration_ms * MS)
        self.warnings = recordings.warnings()
        #: A `move` event takes a node off the path that a file or the waypoint model gives it.
        self._steered: set[int] = set()
        self._radio_links: tuple[object, list[Pair]] = (None, [])
        sources = merge(*self._sources(), key=itemgetter(0))
        self._due = next(sources, None)
        while self._due and self._due[0] == 0:
            self._due[1]()
            self._due = next(sources, None)
        self._start_from_here(scenario)
        if self.duration_ns is not None:  # Nobody will end the negotiation from outside, so the nodes must.
            self.scenario = structs.replace(
                self.scenario, protocol=structs.replace(scenario.protocol, quiet=True)
            )
        self._coming = merge(self._typed(), [self._due] if self._due else [], sources, key=itemgetter(0))
        self._due = next(self._coming, None)

    @property
    def next_ns(self) -> int | None:
        """When the next change is due. None if there are no more."""
        times = (self._due and self._due[0], self.motion.next_ns)
        return min((ns for ns in times if ns is not None), default=None)

    @property
    def links_may_fail(self) -> bool:
        """Whether neighbours may stop hearing each other."""
        fatal = (event.kind in ("crash", "cut", "move", "loss") for event in self.events)
        return bool(self.mobile or self._recordings.trace or any(fatal))

    def advance(self, to_ns: int) -> Change:
        """Make every change up to this time, and return what has changed since the last call."""
        while self._due and self._due[0] <= to_ns:
            self.motion.advance(self._due[0])
            self._due[1]()
            self._due = next(self._coming, None)
        self.motion.advance(to_ns)
        return self.collect()

    def collect(self) -> Change:
        """What has changed since the last call. At first, that is how time 0 differs from the scenario."""
        change, self.change = self.change, Change()
        return change

    def _start_from_here(self, written: Scenario) -> None:
        """Make the rates at time 0 those of `listed`, and note what the files have made of the scenario."""
        count, topology = len(self.listed.link_mbps), self.listed.topology
        if self.scenario is not written:
            self.change.links |= set(rated_links(written)[0]) ^ set(topology.links)
            places = enumerate(zip(written.nodes, topology.positions, strict=True))
            self.change.legs[:0] = [Leg(n, (v.x, v.y), at, 0, 0) for n, (v, at) in places if (v.x, v.y) != at]
        if (rates := tuple(self.link_mbps[:count])) != self.listed.link_mbps:
            topology = replace(topology, arcs=usable_arcs(self.net_mbps[:count]))
            self.listed = replace(self.listed, topology=topology, link_mbps=rates)

    def _sources(self) -> Iterator[Source]:
        dynamics, recordings = self._dynamics, self._recordings
        if mean_ms := dynamics.rate_change_ms:
            yield self._rate_changes(mean_ms, self._rates_on_offer())
        if on_ms := dynamics.on_ms or dynamics.off_ms:
            yield from (self._on_and_off(name, on_ms, dynamics.off_ms or on_ms) for name in self.services)
        walkers = recordings.walkers
        wanderers = self._wanderers(walkers)
        for node in (*walkers, *wanderers):
            self.move(node, self.positions[node], 0)
        self.change.legs.clear()
        if recordings.movement:
            yield from (self._recorded_legs(node, recordings.movement.paths[node]) for node in walkers)
        yield from map(self._random_waypoints, wanderers)
        if recordings.trace:
            yield self._trace_rows(recordings.trace)

    def _typed(self) -> Source:
        return ((round(event.at_ms * MS), partial(self._on_event, event)) for event in self.events)

    def _on_event(self, event: TimedEvent) -> None:
        self.apply(event)
        self.change.events.append(event)
        if event.kind == "move" and event.node is not None:
            self._steered.add(self.listed.topology.node_number[event.node])

    # Link traces.

    def _trace_rows(self, trace: LinkTrace) -> Source:
        channels = self._recordings.channels()
        if trace.format == "k7":
            self._silence_links(trace)
        for row in trace.rows:
            for channel in channels[row.channel]:
                yield self._played_ns(row.time_s), partial(self._on_row, row, channel)

    def _silence_links(self, trace: LinkTrace) -> None:
        """In a k7 trace, nothing gets from one radio to another until a row says so."""
        topology, ids = self.listed.topology, self.listed.topology.ids
        for ends in topology.radio_links:
            self.set_rates(*ends, pdr=(0.0,) * topology.channels)
        for node, others in enumerate(topology.radio_neighbours):
            by_radio = (other for other in others if other not in topology.cable_neighbours[node])
            self.change.impairments += (Impairment(node, other, loss=1.0) for other in by_radio)
        if absent := [
            f"{ids[u]}→{ids[v]}" for u, v in topology.radio_links if (ids[u], ids[v]) not in trace.pairs
        ]:
            self.warnings.append(
                f"{self._dynamics.link_trace} has no row for {listed(absent)}, and a link that a k7 trace "
                "does not list carries nothing; use a plain table to change only some links"
            )

    def _on_row(self, row: Reading, channel: int | None) -> None:
        topology = self.listed.topology
        ends = topology.node_number[row.sender], topology.node_number[row.receiver]
        only = 0 if topology.link_number.get(ends) in topology.wired else channel

        def with_value(values: ChannelRates, new: float | None) -> ChannelRates:
            return tuple(old if new is None or only not in (None, k) else new for k, old in enumerate(values))

        if row.mbps is not None or row.pdr is not None:
            mbps, pdr = with_value(self.nominal(*ends), row.mbps), with_value(self.pdr(*ends), row.pdr)
            self.set_rates(*ends, mbps, pdr)
        loss = row.loss if row.pdr is None else 1 - row.pdr * (1 - (row.loss or 0))
        if loss is not None or row.delay_ms is not None:
            self.change.impairments.append(Impairment(*ends, channel, loss, row.delay_ms))

    def _played_ns(self, time_s: float) -> int:
        return round(time_s / self._dynamics.speedup * SECOND)

    # Link rates and services, at random.

    def _rates_on_offer(self) -> list[float]:
        network = self.listed
        by_radio = (rates for e, rates in enumerate(network.link_mbps) if e not in network.topology.wired)
        rates = [rate for own in by_radio for rate in own if rate] or list(self.other_mbps)
        if len(set(rates)) == 1:
            self.warnings.append(
                f"dynamics.rate_change_ms draws from the rates that the radio links have, and all have "
                f"{rates[0]:g} Mb/s, so it changes nothing; give some links other rates"
            )
        return rates

    def _rate_changes(self, mean_ms: float, on_offer: list[float]) -> Source:
        times, choices, at_ns = Draws(self._seed, "rate-times"), Draws(self._seed, "rate-choices"), 0

        def change() -> None:
            """A channel that the link cannot use stays unusable."""
            if links := self._present_radio_links():
                ends = choices.one_of(links)
                self.set_rates(*ends, tuple(old and choices.one_of(on_offer) for old in self.nominal(*ends)))

        while True:
            at_ns += _waiting_ns(times, mean_ms)
            yield at_ns, change

    def _present_radio_links(self) -> list[Pair]:
        if self._radio_links[0] != self.link_crossings:
            topology = self.listed.topology
            links = [e for e in self.present_links() if topology.link_number.get(e) not in topology.wired]
            self._radio_links = self.link_crossings, links
        return self._radio_links[1]

    def _on_and_off(self, service: str, on_ms: float, off_ms: float) -> Source:
        """It begins as the scenario has it, which is on unless a `start` event is to switch it on."""
        draws, at_ns = Draws(self._seed, f"on-off:{service}"), 0
        turns: list[tuple[float, EventKind]] = [(on_ms, "stop"), (off_ms, "start")]
        for mean_ms, kind in cycle(turns[::-1] if service in self.stopped else turns):
            at_ns += _waiting_ns(draws, mean_ms)
            yield at_ns, partial(self._on_drawn, TimedEvent(at_ms=at_ns / MS, kind=kind, service=service))

    def _on_drawn(self, event: TimedEvent) -> None:
        self.apply(event)
        self.change.drawn.append(event)

    # Movement.

    def _recorded_legs(self, node: int, path: list[Waypoint]) -> Source:
        for start, end in pairwise(path):
            if start[1:] != end[1:]:
                leg = partial(self._on_leg, node, (end.x, end.y), self._played_ns(end.time_s))
                yield self._played_ns(start.time_s), leg

    def _wanderers(self, walkers: list[int]) -> list[int]:
        """The nodes that move by random waypoint. A larger number of them includes a smaller one's."""
        mobile, topology = self._dynamics.mobile or 0, self.listed.topology
        if isinstance(mobile, tuple):
            return [topology.node_number[name] for name in mobile]
        draws, taken = Draws(self._seed, "mobile"), set(walkers)
        order = sorted(range(len(topology.ids)), key=lambda _: draws.between(0, 1))
        return [node for node in order if node not in taken][:mobile]

    def _random_waypoints(self, node: int) -> Source:
        """Straight to one point after another, without a pause, within the rectangle that holds the mesh."""
        topology = self.listed.topology
        draws, here, at_ns = Draws(self._seed, f"waypoint:{topology.ids[node]}"), topology.positions[node], 0
        xs, ys = ((min(values), max(values)) for values in zip(*topology.positions, strict=True))
        while True:
            there = draws.between(*xs), draws.between(*ys)
            lasts_ns = max(SHORTEST_STEP_NS, round(dist(here, there) / self._dynamics.speed_mps * SECOND))
            yield at_ns, partial(self._on_leg, node, there, at_ns + lasts_ns)
            here, at_ns = there, at_ns + lasts_ns

    def _on_leg(self, node: int, to: Point, arrive_ns: int) -> None:
        if node not in self._steered:
            self.move(node, to, arrive_ns)


def _waiting_ns(draws: Draws, mean_ms: float) -> int:
    """An exponential time, in whole microseconds, so that the last digit of a logarithm cannot matter."""
    return 1000 * max(1, round(draws.exponential(mean_ms * 1000)))
