"""Names for the numbers in a block, so that a trace can say which service, link or channel each belongs to.

Names are never sent: a receiver knows the order of the numbers from its own plan.
"""

from collections.abc import Iterable, Sequence

from scenarios.graph.topology import Topology

Names = tuple[str, ...]


def by_commodity(commodities: Sequence[str], count: int, extras: Sequence[str]) -> Names:
    """`count` numbers for each commodity: all the prices first, and then each of `extras` in turn."""
    further = [*extras, *(f"value {place + 1}" for place in range(1 + len(extras), count))]
    return (*commodities, *(f"{what} of {commodity}" for what in further for commodity in commodities))


def by_link(topology: Topology, sender: int, receivers: Iterable[int], commodities: Sequence[str]) -> Names:
    """A number for each commodity on each link, such as "video on a → b"."""
    ids = topology.ids
    return tuple(f"{commodity} on {ids[sender]} → {ids[to]}" for to in receivers for commodity in commodities)


def by_arc(topology: Topology, arcs: Iterable[int]) -> Names:
    """A number for each arc, such as "a → b ch 0"."""
    return tuple(_arc_name(topology, *topology.arcs[arc]) for arc in arcs)


def _arc_name(topology: Topology, link: int, channel: int) -> str:
    sender, receiver = (topology.ids[node] for node in topology.links[link])
    return f"{sender} → {receiver} {'cable' if link in topology.wired else f'ch {channel}'}"
