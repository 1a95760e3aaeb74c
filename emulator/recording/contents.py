"""A scenario and this installation as the plain data of a run folder."""

import platform
import re
from importlib import metadata

import msgspec

from emulator.recording.sources import protocol_sources
from protocols.agent import Agent
from scenarios import Network, Scenario
from scenarios.files.schema import to_raw
from traces.storage.layout import SOURCE, MapLink, MapNode, MapService, NetworkMap

#: The distributions whose version can reach a result.
_DISTRIBUTIONS = ("fairmesh", "clarabel", "msgspec", "networkx", "numpy", "scipy", "simpy")


def network_map(scenario: Scenario) -> NetworkMap:
    network = Network.of(scenario)
    topology, ids = network.topology, network.topology.ids
    starts, reached = topology.reach.indptr.tolist(), topology.reach.indices.tolist()
    plain = msgspec.json.decode(msgspec.json.encode(to_raw(scenario)))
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


def source_files(protocol: str | type[Agent] | None) -> dict[str, bytes]:
    """The modules of a user's protocol, under paths from which Python can import them again."""
    files = {}
    for module, source in protocol_sources(protocol).items() if protocol else ():
        parts = [re.sub(r"\W", "_", part) for part in module.split(".")]
        files["/".join([SOURCE, *parts, *(["__init__"] if source.folders else [])]) + ".py"] = source.text
    return files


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
