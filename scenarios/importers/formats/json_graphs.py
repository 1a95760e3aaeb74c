"""The JSON formats: Freifunk's meshviewer.json, NetJSON NetworkGraph and NetworkX node-link."""

import json
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw, tables
from scenarios.files.tables import normalised
from scenarios.files.wording import counted, listed, shown
from scenarios.importers.formats.attributes import id_text, report_of, site_of
from scenarios.importers.survey import Metric, Notes, Report, Site, Survey

_FORMATS = "expected meshviewer.json, a NetJSON NetworkGraph or NetworkX node-link data"


def read_json(text: str, notes: Notes) -> Survey:
    document = _parse(text)
    if not isinstance(document, dict):
        raise InputError(f"the JSON is a list, not an object with nodes and links; {_FORMATS}")
    if _type(document) == "networkcollection":
        document = _first_graph(document, notes)
    if "nodes" not in document:
        raise InputError(f"the JSON has no 'nodes', only {listed(list(document)) or 'nothing'}; {_FORMATS}")
    nodes = _objects(document, "nodes", limits.MAX_NODES)
    key = "edges" if "edges" in document and not document.get("links") else "links"
    links = _objects(document, key, limits.MAX_LINKS)
    if _type(document) == "networkgraph" or "metric" in document:
        return _netjson(document, nodes, links, notes)
    if any("nodeinfo" in node for node in nodes):
        raise InputError("this is a map's nodes.json, which has no links; import its meshviewer.json")
    if any("node_id" in node for node in nodes):
        return Survey("meshviewer", _sites(nodes, "node_id", notes), _reports(links, False, notes), notes)
    return _node_link(document, nodes, links, notes)


def carried_by(graph: Any) -> Raw:
    """The parts of a scenario that `to_networkx` keeps among a graph's attributes."""
    if not isinstance(graph, dict):
        return {}
    kinds = {"name": str, "services": list, "events": list} | dict.fromkeys(tables(), dict)
    return {key: graph[key] for key, kind in kinds.items() if isinstance(graph.get(key), kind) and graph[key]}


def _parse(text: str) -> Any:
    containers = text.count("{") + text.count("[")
    limits.require_at_most(containers, limits.MAX_ITEMS, "JSON objects and lists, side by side or nested")
    limits.require_at_most(text.count(","), limits.MAX_VALUES, "JSON values")
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a topology") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None


def _type(document: Raw) -> str:
    return normalised(str(document.get("type")))


def _objects(document: Raw, key: str, limit: int) -> list[Raw]:
    entries = document.get(key) or []
    if not isinstance(entries, list):
        raise InputError(f"'{key}' must be a list, not {shown(entries)}; {_FORMATS}")
    limits.require_at_most(len(entries), limit, key)
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise InputError(f"{key}[{index}] must be an object, not {shown(entry)}")
    return entries


def _sites(nodes: list[Raw], key: str, notes: Notes) -> list[Site]:
    return [
        site_of(id_text(node.get(key), f"nodes[{index}]: its '{key}'"), node, f"nodes[{index}]", notes)
        for index, node in enumerate(nodes)
    ]


def _reports(links: list[Raw], one_way: bool, notes: Notes) -> list[Report]:
    ends = ((link.get("source", link.get("from")), link.get("target", link.get("to"))) for link in links)
    return [report_of(pair, links[i], f"links[{i}]", one_way, notes) for i, pair in enumerate(ends)]


def _first_graph(collection: Raw, notes: Notes) -> Raw:
    members = _objects(collection, "collection", limits.MAX_ITEMS)
    graphs = [member for member in members if _type(member) == "networkgraph"]
    if not graphs:
        raise InputError("the NetworkCollection holds no NetworkGraph")
    if len(graphs) > 1:
        notes.dropped.append(f"{counted(len(graphs) - 1, 'graph')} after the collection's first")
    return graphs[0]


def _netjson(document: Raw, nodes: list[Raw], links: list[Raw], notes: Notes) -> Survey:
    survey = Survey("netjson", _sites(nodes, "id", notes), _reports(links, False, notes), notes)
    for site, node in zip(survey.sites, nodes, strict=True):
        addresses = node.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            if survey.aliases.setdefault(str(address), site.id) != site.id:
                notes.assume(
                    f"the shared address {shown(address)} means {shown(survey.aliases[str(address)])}"
                )
    survey.metric = _metric(str(document.get("metric") or "").lower(), [r.cost for r in survey.reports])
    return survey


def _metric(name: str, costs: list[object]) -> Metric | None:
    """batman-adv's TQ comes as a share, as a whole number up to 255, or inverted like an ETX."""
    if "tq" not in name and name not in ("lq", "quality"):
        return "etx" if "etx" in name or not name else None
    numbers = [cost for cost in costs if isinstance(cost, int | float) and cost > 0]
    whole = all(cost % 1 == 0 for cost in numbers) and 30 < max(numbers, default=0) <= 255
    return "quality" if whole or min(numbers, default=0) < 1 else "etx"


def _node_link(document: Raw, nodes: list[Raw], links: list[Raw], notes: Notes) -> Survey:
    key = next((key for key in ("id", "name") if any(key in node for node in nodes)), None)
    sites = _sites(nodes if key else [node | {"id": i} for i, node in enumerate(nodes)], key or "id", notes)
    reports = _reports(links, document.get("directed") is True, notes)
    survey = Survey("node-link", sites, reports, notes, carried=carried_by(document.get("graph")))
    ends = [link.get(end) for link in links for end in ("source", "target")]
    if ends and all(type(end) is int and str(end) not in survey.by_id for end in ends):
        survey.aliases = {str(index): site.id for index, site in enumerate(sites)}
        notes.assume("links give their ends as places in the list of nodes, from 0")
    return survey
