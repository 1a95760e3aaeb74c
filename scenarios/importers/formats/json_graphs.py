"""Tells the JSON formats apart, and reads NetworkX's node-link data."""

from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw, tables
from scenarios.files.wording import listed
from scenarios.importers.formats.batadv import read_vis_document
from scenarios.importers.formats.json_parts import objects, parse, reports_of, sites_of
from scenarios.importers.formats.libremesh import hosts_in, read_libremesh
from scenarios.importers.formats.maps import is_half_of_pair, read_meshviewer, read_pair
from scenarios.importers.formats.netjson import graph_in, read_netjson
from scenarios.importers.formats.olsrd import jsoninfo_in, read_jsoninfo
from scenarios.importers.formats.unread import LINKS_GO_WITH, READ
from scenarios.importers.survey import Notes, Survey


def read_json(text: str, notes: Notes, links: Any = None, graph_name: str | None = None) -> Survey:
    """`links` is the document of `--links`, and `graph_name` chooses from a NetJSON collection."""
    document = parse(text)
    if not isinstance(document, dict):
        raise InputError(f"the JSON is a list, not an object with nodes and links; expected {READ}")
    if is_half_of_pair(document):
        return read_pair(document, links, notes)
    if links is not None:
        raise InputError(LINKS_GO_WITH)
    if graph := graph_in(document, graph_name, notes):
        return read_netjson(graph, notes)
    if "nodes" not in document:
        if "vis" in document:
            return read_vis_document(document, notes)
        if info := jsoninfo_in(document):
            return read_jsoninfo(info, notes)
        if hosts := hosts_in(document):
            return read_libremesh(hosts, notes)
        raise InputError(
            f"the JSON has no 'nodes', only {listed(list(document)) or 'nothing'}; expected {READ}"
        )
    nodes = objects(document, "nodes", limits.MAX_NODES)
    key = "edges" if "edges" in document and not document.get("links") else "links"
    edges = objects(document, key, limits.MAX_LINKS)
    if any("node_id" in node for node in nodes):
        return read_meshviewer(nodes, edges, notes)
    return _node_link(document, nodes, edges, notes)


def carried_by(graph: Any) -> Raw:
    """The parts of a scenario that `to_networkx` keeps among a graph's attributes."""
    if not isinstance(graph, dict):
        return {}
    kinds = {"name": str, "services": list, "events": list} | dict.fromkeys(tables(), dict)
    return {key: graph[key] for key, kind in kinds.items() if isinstance(graph.get(key), kind) and graph[key]}


def _node_link(document: Raw, nodes: list[Raw], links: list[Raw], notes: Notes) -> Survey:
    key = next((key for key in ("id", "name") if any(key in node for node in nodes)), None)
    sites = sites_of(nodes if key else [node | {"id": i} for i, node in enumerate(nodes)], key or "id", notes)
    reports = reports_of(links, document.get("directed") is True, notes)
    survey = Survey("node-link", sites, reports, notes, carried=carried_by(document.get("graph")))
    ends = [link.get(end) for link in links for end in ("source", "target")]
    if ends and all(type(end) is int and str(end) not in survey.by_id for end in ends):
        survey.aliases = {str(index): site.id for index, site in enumerate(sites)}
        notes.assume("links give their ends as places in the list of nodes, from 0")
    return survey
