"""A scenario and this installation as the plain data of a run folder."""

import platform
from importlib import metadata

import msgspec

from scenarios import Network, Scenario
from traces.storage.layout import MapLink, MapNode, MapService, NetworkMap

#: The distributions whose version can reach a result.
_DISTRIBUTIONS = ("fairmesh", "clarabel", "msgspec", "networkx", "numpy", "scipy", "simpy")


def network_map(scenario: Scenario) -> NetworkMap:
    network = Network.of(scenario)
    topology, ids = network.topology, network.topology.ids
    starts, reached = topology.reach.indptr.tolist(), topology.reach.indices.tolist()
    plain = msgspec.json.decode(msgspec.json.encode(scenario))
    return NetworkMap(
        name=scenario.name,
        nodes=tuple(
            MapNode(name, *topology.positions[node], topology.radios[node], network.uplinks.get(node))
            for node, name in enumerate(ids)
        ),
        links=tuple(
            MapLink(ids[sender], ids[receiver], network.link_mbps[link], link in topology.wired)
            for link, (sender, receiver) in enumerate(topology.links)
        ),
        services=tuple(
            MapService(s.id, s.source, s.destination, s.demand_mbps, s.qos, s.weight)
            for s in scenario.services
        ),
        reach=tuple(tuple(sorted(reached[starts[node] : starts[node + 1]])) for node in range(len(ids))),
        settings={name: table for name, table in plain.items() if isinstance(table, dict)},
        events=tuple({k: v for k, v in event.items() if v is not None} for event in plain["events"]),
    )


def versions() -> dict[str, str]:
    found = {name: _version(name) for name in _DISTRIBUTIONS}
    return {
        **found,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
