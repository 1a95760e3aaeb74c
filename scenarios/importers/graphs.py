"""Scenarios from NetworkX graphs, and back."""

from typing import Any

from scenarios.files.overrides import Overrides
from scenarios.files.schema import Raw, tables, to_raw
from scenarios.files.text import Warn, log_warning
from scenarios.graph.network import Network
from scenarios.importers.build import build
from scenarios.importers.formats.attributes import id_text, report_of, site_of
from scenarios.importers.formats.json_graphs import carried_by
from scenarios.importers.options import options_of
from scenarios.importers.survey import Notes, Survey
from scenarios.model import Scenario


def from_networkx(
    graph: Any, *, overrides: Overrides = (), on_note: Warn = log_warning, **options: Any
) -> Scenario:
    """The scenario for a graph of any NetworkX class, by the rules and with the options of `import_file`."""
    notes, one_way = Notes(), graph.is_directed()
    sites = [
        site_of(id_text(node, f"the node {node!r}"), data, f"the node {node!r}", notes)
        for node, data in graph.nodes(data=True)
    ]
    reports = [
        report_of((u, v), data, f"the edge {(u, v)!r}", one_way, notes)
        for u, v, data in graph.edges(data=True)
    ]
    survey = Survey("networkx", sites, reports, notes, carried=to_raw(carried_by(graph.graph)))
    scenario = build(survey, "graph", options_of(options), overrides)
    for note in notes:
        on_note(note)
    return scenario


def to_networkx(scenario: Scenario) -> Any:
    """A `DiGraph` from which `from_networkx` gives the same network, services, events and settings.

    Nodes have `pos`, gateways `uplink_mbps`, edges `mbps` and cables `wired`.
    All else is among the graph's attributes, as plain data.
    """
    import networkx as nx

    raw = to_raw(scenario)
    graph = nx.DiGraph(name=scenario.name)
    graph.graph |= {key: [_filled(entry) for entry in raw[key]] for key in ("services", "events")}
    graph.graph |= {key: _filled(raw[key]) for key in tables()}
    for node in scenario.nodes:
        stated = _filled({"radios": node.radios, "uplink_mbps": node.uplink_mbps, "name": node.name})
        stated |= _filled({"guessed": node.guessed and list(node.guessed)})
        graph.add_node(node.id, pos=(node.x, node.y), **stated)
    links = raw["links"]
    if links is None:
        topology = Network.of(scenario).topology
        links = [{"from": topology.ids[u], "to": topology.ids[v]} for u, v in topology.links]
    for link in (_filled(link | {"wired": link.get("wired") or None}) for link in links):
        graph.add_edge(link.pop("from"), link.pop("to"), **{"mbps": scenario.network.link_mbps, **link})
    return graph


def _filled(table: Raw) -> Raw:
    return {key: value for key, value in table.items() if value is not None}
