"""Lines up the rounds that nodes end at different times, so that each can be seen as a whole."""

from collections import deque
from collections.abc import Callable, Mapping

import simpy
from msgspec import Struct

from emulator.kernel.clock import Clock
from emulator.node.station import Station
from emulator.observer.tracer import Tracer
from protocols.agent import Holding, Learnt, Pace, PriceKey

#: How many rounds a node on one island may be ahead of those on another.
MOST_LEAD = 5000


class Outcome(Struct, gc=False):
    holding: Holding
    #: Empty unless someone looks at them.
    prices: Mapping[PriceKey, float]


class Rounds:
    """Round r is each node's outcome of its own rth round, for as long as all nodes count alike.

    After a change of the network or of a node's view, or once one island is far ahead, nodes no longer agree
    on the round number. One round is then counted each time that every node has finished at least one more,
    and it is made of their latest outcomes. While no node has rounds, each timer period counts as one.
    """

    def __init__(
        self,
        clock: Clock,
        period_ns: int,
        tracer: Tracer | None,
        with_prices: bool,
        on_round: Callable[[dict[int, Outcome], int | None], None],
        on_pace: Callable[[], None],
        on_stall: Callable[[], None],
        on_view: Callable[[frozenset[int]], None],
    ) -> None:
        self.number = 0
        #: The nodes that are up.
        self.stations: dict[int, Station] = {}
        #: Timer periods stop counting as rounds once this one has passed.
        self.pause_at: int | None = None
        #: The nodes of each node's view, and when it came to know just those.
        self.views: dict[int, tuple[frozenset[int], int]] = {}
        #: The greatest age at which any node has used a value from another.
        self.oldest_ns = 0
        self._with_prices, self._open = with_prices or tracer is not None, True
        self._clock, self._period_ns, self._tracer = clock, period_ns, tracer
        self._on_round, self._on_pace, self._on_stall = on_round, on_pace, on_stall
        self._on_view = on_view
        self._ended: dict[int, deque[Outcome]] = {}
        self._awaited: set[int] = set()
        self._paced: set[int] = set()
        self._quiet: set[int] = set()
        self._companions_quiet: set[int] = set()
        self.aligned = True
        self._ticking = False
        self._ended_since_round = 0

    @property
    def all_quiet(self) -> bool:
        return bool(self.stations) and self.stations.keys() <= self._quiet | self._companions_quiet

    @property
    def by_timer(self) -> bool:
        return not self._ended

    def join(self, station: Station) -> None:
        self.stations[station.node] = station

    def leave(self, node: int) -> None:
        self._note_age(self.stations.pop(node))
        self._forget(node)
        self._companions_quiet.discard(node)

    def close(self) -> None:
        """No more rounds are counted."""
        self._open, self.pause_at = False, 0
        for station in self.stations.values():
            self._note_age(station)

    def learnt(self, node: int, view: Learnt) -> None:
        if node not in self.views or self.views[node][0] != view.nodes:
            self.views[node] = view.nodes, self._clock.ns
            self._on_view(view.nodes)

    def companion_quiet(self, node: int, quiet: bool) -> None:
        (self._companions_quiet.add if quiet else self._companions_quiet.discard)(node)
        self._on_pace()

    def unalign(self) -> None:
        self.aligned = False
        for ended in self._ended.values():
            ended.clear()
        self._awaited = set(self._ended)

    def pace_set(self, station: Station, pace: Pace) -> None:
        node = station.node
        if node in self._paced and self.aligned and (self.number or self._ended_since_round):
            self.unalign()
        self._paced.add(node)
        self._forget(node)
        if pace.by == "rounds":
            self._ended[node] = deque()
            self._awaited.add(node)
        elif pace.by == "quiet":
            self._quiet.add(node)
        self._on_pace()

    def round_ended(self, station: Station) -> None:
        ended = self._ended.get(station.node)
        if ended is None:
            raise TypeError(f'{type(station.agent).__name__} must yield Pace("rounds") before EndRound()')
        if not self._open:
            return
        if not self.aligned:
            ended.clear()
        ended.append(self._outcome(station, self.number + len(ended) + 1))
        self._awaited.discard(station.node)
        self._ended_since_round += 1
        if not self._awaited:
            self._complete(station.cause)
        elif len(ended) > MOST_LEAD and self._ended_since_round >= MOST_LEAD:
            self._on_stall()
        elif len(ended) > MOST_LEAD:
            self.unalign()

    def keep_ticking(self) -> None:
        if self._counts_periods() and not self._ticking:
            self._ticking = True
            self._clock.after(self._period_ns, self._tick)

    def _counts_periods(self) -> bool:
        return self.by_timer and (self.pause_at is None or self.number < self.pause_at)

    def _tick(self, _: simpy.Event) -> None:
        self._ticking = False
        if self._counts_periods():
            self._complete(None)
            self.keep_ticking()

    def _complete(self, cause: int | None) -> None:
        self.number += 1
        self._ended_since_round = 0
        ended = self._ended
        outcomes = {
            node: ended[node].popleft() if node in ended else self._outcome(station, self.number)
            for node, station in self.stations.items()
        }
        self._awaited = {node for node, rest in ended.items() if not rest}
        self._on_round(outcomes, cause)

    def _outcome(self, station: Station, number: int) -> Outcome:
        self._note_age(station)
        holding = station.agent.holding()
        prices = station.agent.prices() if self._with_prices else {}
        if self._tracer:
            self._tracer.node_round(station, number, holding, prices)
        return Outcome(holding, prices)

    def _note_age(self, station: Station) -> None:
        self.oldest_ns = max(self.oldest_ns, station.agent.oldest_age())

    def _forget(self, node: int) -> None:
        self._ended.pop(node, None)
        self._awaited.discard(node)
        self._quiet.discard(node)
