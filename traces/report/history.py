"""What the observer saw as time went on: rounds, optima, flows and prices, and schedules."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from traces import events as e
from traces.report.sampling import Sample
from traces.report.values import NS_PER_MS, Index, rounded
from traces.storage.layout import DOWNLOADS, NetworkMap

#: How many numbers rounds and optima may each take up, flows and prices the states, and slots the schedules.
ROUND_NUMBERS = 200_000
STATE_ENTRIES = 250_000
SCHEDULE_ENTRIES = 100_000
#: An uplink counts as full from this share of its rate on.
FULL = 0.999
#: Nodes install a schedule one by one, and each island has its own, so several fill up at once.
OPEN_SCHEDULES = 64

Record = dict[str, Any]


class _PriceKey(Struct, frozen=True, omit_defaults=True):
    """Whose price it is. `of` is `link`, `node`, `uplink` or `rows`."""

    of: str
    link: int | None = None
    channel: int | None = None
    node: int | None = None
    commodity: int | None = None
    name: str | None = None


class History:
    def __init__(self, index: Index, network: NetworkMap) -> None:
        self._index = index
        self._uplink_mbps = {node.id: node.uplink_mbps or 0.0 for node in network.nodes}
        self._rounds: Sample[e.Round] = Sample(ROUND_NUMBERS)
        self._states: Sample[e.State] = Sample(STATE_ENTRIES)
        #: The states at the moments of the story. Thinning the many others does not touch them.
        self._moments: Sample[e.State] = Sample(STATE_ENTRIES)
        self._optima: Sample[e.Optimum] = Sample(ROUND_NUMBERS)
        self._schedules: Sample[list[e.Slot]] = Sample(SCHEDULE_ENTRIES)
        self._open: dict[int, list[e.Slot]] = {}
        self._closed_up_to = -1
        self._price_keys: defaultdict[_PriceKey, int] = defaultdict(lambda: len(self._price_keys))

    def add_round(self, event: e.Round) -> None:
        """Of a group of rounds the worst is kept, so that thinning never hides a spike."""
        gaps = (event.error or 0.0, event.overload, event.imbalance)
        worst = max(math.inf if math.isnan(gap) else gap for gap in gaps)
        self._rounds.add(event, 5 + len(event.rates_mbps), worst)

    def add_state(self, event: e.State) -> None:
        parts = (event.flows, event.uplinks, event.prices, event.node_prices, event.row_prices)
        (self._moments if event.moment else self._states).add(event, 10 + sum(map(len, parts)))

    def add_optimum(self, event: e.Optimum) -> None:
        self._optima.add(event, 1 + 2 * len(event.rates_mbps))

    def add_slot(self, event: e.Slot) -> None:
        if event.schedule > self._closed_up_to:
            self._open.setdefault(event.schedule, []).append(event)
            self._close_schedules(leave=OPEN_SCHEDULES)

    def data(self, result: Record | None) -> Record:
        """The `result`, if given, stands in for the optima that a filter may have dropped."""
        self._close_schedules(leave=0)
        states = sorted([*self._states.items(), *self._moments.items()], key=lambda state: state.id)
        return {
            "rounds": _described(self._rounds, [self._round(each) for each in self._rounds.items()]),
            "states": _described(self._states, [self._state(each) for each in states])
            | {"seen": self._states.seen + self._moments.seen},
            "schedules": _described(self._schedules, [self._schedule(s) for s in self._schedules.items()]),
            "priceKeys": list(self._price_keys),
            "optima": _described(self._optima, self._targets(result or {})),
        }

    def _close_schedules(self, leave: int) -> None:
        while len(self._open) > leave:
            self._closed_up_to = min(self._open)
            slots = self._open.pop(self._closed_up_to)
            self._schedules.add(slots, len(slots))

    def _round(self, event: e.Round) -> Record:
        return {
            "ms": event.time_ns / NS_PER_MS,
            "round": event.round,
            "rates": self._index.by_service(event.rates_mbps),
            "error": rounded(event.error),
            "overload": rounded(event.overload),
            "imbalance": rounded(event.imbalance),
        }

    def _state(self, event: e.State) -> Record:
        node, link, service = self._index.node, self._index.link, self._index.service
        prices = [(_PriceKey("link", link[a, b], on), price) for a, b, on, price in event.prices]
        prices += [(_PriceKey(row, node=node[at]), price) for at, row, price in event.row_prices]
        prices += [
            (_PriceKey("uplink", node=node[at], commodity=service[of]), price)
            for at, of, price in self._uplink_prices(event)
        ]
        prices += [
            (_PriceKey("node", node=node[at], commodity=service[of], name=name), price)
            for at, name, of, price in event.node_prices
        ]
        return {
            "ms": event.time_ns / NS_PER_MS,
            "round": event.round,
            "flows": [(link[a, b], on, service[of], rounded(mbps)) for a, b, on, of, mbps in event.flows],
            "uplinks": [(node[at], service[of], rounded(mbps)) for at, of, mbps in event.uplinks],
            "prices": [(self._price_keys[key], rounded(price)) for key, price in prices],
        }

    def _uplink_prices(self, event: e.State) -> Iterator[tuple[str, str, float]]:
        """`tuned` bounds the flow on an uplink and gives it no price, so this works out the one it implies.

        The internet's node price is 0. So a full uplink costs its gateway's node price for each Mb/s, and
        that times its rate as a whole, which is how the prices of all other rows are scaled.
        """
        priced = {at for at, row, _ in event.row_prices if row == "uplink"}
        at_nodes = {(at, of): price for at, _, of, price in event.node_prices}
        for at, of, mbps in event.uplinks:
            price = at_nodes.get((at, of), 0.0) * (-1 if of == DOWNLOADS else 1)
            if price > 0 and mbps >= FULL * self._uplink_mbps[at] and at not in priced:
                yield at, of, price * self._uplink_mbps[at]

    def _schedule(self, slots: list[e.Slot]) -> Record:
        link, service = self._index.link, self._index.service
        entries = {
            (s.slot, link[s.node, s.to], s.channel, s.tx_radio, s.rx_radio, service[s.service]) for s in slots
        }
        return {"ms": slots[0].time_ns / NS_PER_MS, "number": slots[0].schedule, "entries": sorted(entries)}

    def _targets(self, result: Record) -> list[Record]:
        """The optimum and the floors, each time that they changed."""
        phases = result.get("phases", [])
        known = {
            round(phase["at_ms"], 6): (
                phase["optimum_mbps"],
                result.get("floors_mbps") if phase is phases[-1] else None,
            )
            for phase in phases
        }
        known |= {o.time_ns / NS_PER_MS: (o.rates_mbps, o.floors_mbps) for o in self._optima.items()}
        by_service = self._index.by_service
        return [
            {"ms": ms, "rates": by_service(known[ms][0]), "floors": by_service(known[ms][1])}
            for ms in sorted(known)
        ]


def _described(sample: Sample[Any], kept: list[Record]) -> Record:
    return {"kept": kept, "seen": sample.seen, "stride": sample.stride}
