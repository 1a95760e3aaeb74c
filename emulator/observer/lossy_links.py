"""Explains a gap to the optimum: it counts every link, while nodes give up those that lose their frames."""

from collections.abc import Mapping

from emulator.node.station import Station
from emulator.phy.medium import Medium
from scenarios.graph.topology import Topology

#: Below this loss, a link that the nodes have left out is taken to be out for some other reason.
LOSSY = 0.5
MOST_NAMED = 3


def lossy_link_warnings(topology: Topology, medium: Medium, stations: Mapping[int, Station]) -> list[str]:
    """For the network as it is at the end. A link needs control frames to get through in both directions."""
    left_out: dict[tuple[int, int], float] = {}
    for sender, station in sorted(stations.items()):
        for receiver in topology.successors[sender]:
            loss, ends = max((medium.loss(*ends), ends) for ends in ((sender, receiver), (receiver, sender)))
            if loss == 1 or (loss >= LOSSY and not _on_its_map(station, receiver)):
                left_out[ends] = loss
    if not left_out:
        return []
    named = [f"{topology.ids[u]}→{topology.ids[v]} loses {loss:.0%}" for (u, v), loss in left_out.items()][
        :MOST_NAMED
    ]
    more = f" (and {len(left_out) - MOST_NAMED:,} more links likewise)" * (len(left_out) > MOST_NAMED)
    return [
        f"{', '.join(named)} of its control frames{more}, so the nodes do without the link in both "
        "directions; the optimum still counts it, and may be out of their reach"
    ]


def _on_its_map(station: Station, receiver: int) -> bool:
    return receiver in station.agent.believed_topology().successors[station.node]
