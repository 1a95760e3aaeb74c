"""The data of Freifunk's maps: one meshviewer.json, or the older pair of nodes.json and graph.json."""

from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import id_text, measure, report_of
from scenarios.importers.formats.json_parts import objects, reports_of, sites_of, table
from scenarios.importers.survey import Notes, Report, Survey

#: Babel's cost of a dead link, and that of a link with an ETX of 1.
_BABEL_INFINITY, _BABEL_UNIT = 65535, 256


def read_meshviewer(nodes: list[Raw], links: list[Raw], notes: Notes) -> Survey:
    survey = Survey("meshviewer", sites_of(nodes, "node_id", notes), reports_of(links, False, notes), notes)
    owners = {str(node.get("mac")): site.id for node, site in zip(nodes, survey.sites, strict=True)}
    for index, (link, report) in enumerate(zip(links, survey.reports, strict=True)):
        owners |= {str(link.get("source_addr")): report.sender, str(link.get("target_addr")): report.receiver}
        if any(str(link.get(key)).lower().startswith("fe80:") for key in ("source_addr", "target_addr")):
            notes.assume("links between link-local IPv6 addresses are Babel's, whose tq is 1 − cost ÷ 65535")
            survey.reports[index] = report._replace(
                quality=_babel_quality(report.quality), quality_back=_babel_quality(report.quality_back)
            )
    survey.aliases = {address: node for address, node in owners.items() if node in survey.by_id}
    survey.aliases.pop("None", None)
    return survey


def _babel_quality(tq: float | None) -> float | None:
    """1 ÷ the ETX."""
    return tq and _BABEL_UNIT / max(_BABEL_UNIT, round((1 - min(tq, 1)) * _BABEL_INFINITY))


def is_half_of_pair(document: Raw) -> bool:
    return isinstance(document.get("batadv"), dict) or any("nodeinfo" in node for node in _nodes(document))


def read_pair(document: Raw, other: Any, notes: Notes) -> Survey:
    """nodes.json and graph.json, in either order. `other` is the document of `--links`, if any."""
    has_graph = "batadv" in document
    if not isinstance(other, dict) or not is_half_of_pair(other) or ("batadv" in other) == has_graph:
        this = "graph.json, which has only links" if has_graph else "nodes.json, which has no links"
        raise InputError(
            f"this is a map's {this}; import its nodes.json with --links graph.json, or its meshviewer.json"
        )
    graph, listing = (table(document["batadv"]), other) if has_graph else (table(other["batadv"]), document)
    infos = [(table(node.get("nodeinfo")), node) for node in _nodes(listing)]
    nodes = [
        {key: value for key, value in (info | node).items() if key not in ("nodeinfo", "network")}
        | {"gateway_nexthop": table(node.get("statistics")).get("gateway_nexthop")}
        for info, node in infos
    ]
    survey = Survey("nodes.json and graph.json", sites_of(nodes, "node_id", notes), [], notes)
    for site, (info, _) in zip(survey.sites, infos, strict=True):
        survey.aliases |= dict.fromkeys(_macs(table(info.get("network"))), site.id)
    names = [
        id_text(node.get("node_id") or node.get("id"), f"the graph's nodes[{index}]: its 'id'")
        for index, node in enumerate(objects(graph, "nodes", limits.MAX_ITEMS))
    ]
    for index, link in enumerate(objects(graph, "links", limits.MAX_LINKS)):
        survey.reports.append(_report(link, names, f"the graph's links[{index}]", notes))
    return survey


def _nodes(document: Raw) -> list[Raw]:
    """The first version of nodes.json keys its nodes by id."""
    nodes = document.get("nodes")
    if isinstance(nodes, dict):
        nodes = [{"node_id": key} | table(node) for key, node in nodes.items()]
    return [node for node in nodes if isinstance(node, dict)] if isinstance(nodes, list) else []


def _macs(network: Raw) -> list[str]:
    meshes = table(network.get("mesh")).values()
    lists = [macs for mesh in meshes for macs in table(table(mesh).get("interfaces")).values()]
    lists += [[network.get("mac")], network.get("mesh_interfaces")]
    return [mac for macs in lists if isinstance(macs, list) for mac in macs if isinstance(mac, str)]


def _report(link: Raw, names: list[str], place: str, notes: Notes) -> Report:
    """Its ends are places in the graph's own list of nodes, and its `tq` is 255 ÷ batman-adv's TQ."""
    places = [id_text(link.get(end), f"{place}: its {end}") for end in ("source", "target")]
    for end, at in zip(("source", "target"), places, strict=True):
        if not (len(at) < 10 and at.isdecimal() and int(at) < len(names)):
            raise InputError(
                f"{place}: its {end} is {shown(link[end])}; expected a place in the graph's list of "
                f"nodes, from 0 to {len(names) - 1}"
            )
    tq = measure(link.get("tq"), "tq", place)
    attributes = link | {"tq": 1 / max(1, tq) if tq else None}
    return report_of((names[int(places[0])], names[int(places[1])]), attributes, place, False, notes)
