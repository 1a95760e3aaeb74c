"""Changes that might help, each with the gain in utility that the prices promise for it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from protocols.central import Solution
from protocols.central.numerics import Vector
from protocols.central.prices import PricedRow
from protocols.central.routes import Hops, Router
from scenarios import Network
from scenarios.files.entries import entry_key
from scenarios.files.overrides import NEW_CHANNELS
from scenarios.graph.topology import Pair, pair

UpgradeKind = Literal["radio", "link", "cable", "uplink", "channel"]

#: A new cable has this rate, or the next power of ten that is at least twice the link's.
CABLE_MBPS = 100.0
#: A route that would cost nothing is taken to raise a rate this many times.
_MOST_RISE = 20


class Candidate(NamedTuple):
    kind: UpgradeKind
    what: str
    nodes: list[str]
    overrides: list[str]
    #: For an uplink, and for a radio under cliques, no gain can be larger.
    promise: float


def candidates(network: Network, solution: Solution, own: Collection[str] = ()) -> list[Candidate]:
    """Those with any promise, the most first. If `own` names services, only their gain counts."""
    topology, rows = network.topology, solution.prices.rows
    # What the traffic on each arc pays for it.
    paid = solution.flows.sum(axis=0) * solution.prices.hops[: len(topology.arcs)]
    halved, free = (_savings(network, solution, left, own) for left in (0.5, 0.0))
    if own:
        rows = tuple(replace(row, price=row.paid_by(own)) for row in rows)
        paid = _crowding(network, solution, rows)
        for arc in np.flatnonzero(paid).tolist():
            ends = pair(*topology.links[topology.arcs[arc].link])
            halved[ends] += paid[arc] / 2
            free[ends] += paid[arc]
    found = [
        *_radios(network, solution.model, rows, paid),
        *_uplinks(network, rows),
        *_channel(network, paid),
    ]
    for ends in free:
        links = [topology.link_number[e] for e in (ends, ends[::-1]) if e in topology.link_number]
        found.append(_faster(network, links, halved[ends]))
        if radio_links := [link for link in links if link not in topology.wired]:
            found.append(_cable(network, radio_links, free[ends]))
    return sorted((c for c in found if c.promise > 0), key=lambda candidate: -candidate.promise)


def _crowding(network: Network, solution: Solution, rows: Sequence[PricedRow]) -> Vector:
    """Each row's price, shared among its arcs by their airtime.

    A node also gains from a link that it does not use, if that link leaves it more of the air.
    """
    airtime, paid = solution.flows.sum(axis=0) / network.arc_mbps, np.zeros(len(network.arc_mbps))
    for row in rows:
        if arcs := list(row.arcs):
            paid[arcs] += row.price * airtime[arcs] / airtime[arcs].sum()
    return paid


def _savings(
    network: Network, solution: Solution, left: float, own: Collection[str]
) -> defaultdict[Pair, float]:
    """For each linked pair, the gain if its arcs kept only the share `left` of their prices.

    Each service takes its cheapest route then, and its rate rises as that route's price falls. The other
    prices are held, so the next bottleneck is not foreseen.
    """
    topology, hops, cost = network.topology, Hops(network), solution.prices.hops
    senders, receivers, reduced = (
        topology.arc_senders,
        topology.arc_receivers,
        left * cost[: len(topology.arcs)],
    )
    gains = np.zeros(len(reduced))
    distances = Router(hops).distances(cost)
    for service, end, (behind, ahead) in zip(network.services, hops.destinations, distances, strict=True):
        if behind[end] > 0 and (not own or service.id in own):
            share = (behind[senders] + reduced + ahead[receivers]) / behind[end]
            gains -= service.weight * np.log(np.clip(share, 1 / _MOST_RISE, 1)).round(9)
    by_link = np.zeros(len(topology.links))
    np.maximum.at(by_link, [arc.link for arc in topology.arcs], gains)
    by_pair: defaultdict[Pair, float] = defaultdict(float)
    for link in np.flatnonzero(by_link).tolist():
        by_pair[pair(*topology.links[link])] += float(by_link[link])
    return by_pair


def _radios(network: Network, model: str, rows: Sequence[PricedRow], paid: Vector) -> Iterator[Candidate]:
    topology = network.topology
    price = np.zeros(len(topology.ids))
    for row in rows:
        if row.kind == "radios":
            price[row.nodes[0]] = row.price
    if model != "cliques":  # The other models count radios in their rows of air too.
        for ends in (topology.arc_senders, topology.arc_receivers):
            np.add.at(price, ends, paid * ~topology.arc_wired / 4)
    for node, (name, radios) in enumerate(zip(topology.ids, topology.radios, strict=True)):
        # With a radio for each channel, one more has no air to use.
        if radios < topology.channels:
            change = f"{entry_key('nodes', [name], 'radios')}={radios + 1}"
            what = f"one more radio at {network.labels[node]} ({radios + 1} in all)"
            yield Candidate("radio", what, [name], [change], float(price[node]) / radios)


def _uplinks(network: Network, rows: Sequence[PricedRow]) -> Iterator[Candidate]:
    for node, mbps in network.uplinks.items():
        price = math.fsum(row.price for row in rows if (row.kind, row.nodes) == ("uplink", (node,)))
        name = network.topology.ids[node]
        change = f"{entry_key('nodes', [name], 'uplink_mbps')}={2 * mbps:.10g}"
        what = f"a larger uplink at {network.labels[node]} ({2 * mbps:g} Mb/s)"
        yield Candidate("uplink", what, [name], [change], price)


def _channel(network: Network, paid: Vector) -> Iterator[Candidate]:
    topology, on_air = network.topology, ~network.topology.arc_wired
    what, changes = (
        f"one more channel ({topology.channels + 1} in all)",
        [f"network.channels={topology.channels + 1}"],
    )
    if any(len(set(rates)) > 1 for link, rates in enumerate(network.link_mbps) if link not in topology.wired):
        like = np.bincount(topology.arc_channels[on_air]).argmax()
        what += f", with the rates of channel {like}"
        changes.append(f"{NEW_CHANNELS}={like}")
    yield Candidate("channel", what, [], changes, float(paid[on_air].sum()) / topology.channels)


def _faster(network: Network, links: Sequence[int], promise: float) -> Candidate:
    topology, changes = network.topology, []
    for link in links:
        rates = [f"{2 * mbps:.10g}" for mbps in network.link_mbps[link]]
        single = link in topology.wired or len(set(rates)) == 1
        changes.append(_set(network, link, "mbps", rates[0] if single else f"[{','.join(rates)}]"))
    noun = "cable" if topology.wired.issuperset(links) else "link"
    what = f"a {noun} twice as fast {_between(network, links[0])}"
    return Candidate("link", what, _ids(network, links[0]), changes, promise)


def _cable(network: Network, links: Sequence[int], promise: float) -> Candidate:
    fastest = max(math.fsum(network.link_mbps[link]) for link in links)
    mbps = max(CABLE_MBPS, 10.0 ** math.ceil(math.log10(2 * fastest or 1)))
    changes = [
        _set(network, link, *key) for link in links for key in (("wired", "true"), ("mbps", f"{mbps:g}"))
    ]
    what = f"a {mbps:g} Mb/s cable {_between(network, links[0])}"
    return Candidate("cable", what, _ids(network, links[0]), changes, promise)


def _between(network: Network, link: int) -> str:
    one, other = network.topology.links[link]
    return f"between {network.labels[one]} and {network.labels[other]}"


def _ids(network: Network, link: int) -> list[str]:
    return [network.topology.ids[node] for node in network.topology.links[link]]


def _set(network: Network, link: int, key: str, value: str) -> str:
    return f"{entry_key('links', _ids(network, link), key)}={value}"
