"""NetJSON's NetworkGraph, as OpenWISP, netdiff and the OLSR daemons write it."""

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.tables import normalised
from scenarios.files.wording import listed, shown
from scenarios.importers.formats.json_parts import objects, reports_of, sites_of
from scenarios.importers.formats.olsrd import DEFAULT_ROUTE
from scenarios.importers.survey import Metric, Notes, Survey, ends, some


def graph_in(document: Raw, wanted: str | None, notes: Notes) -> Raw | None:
    """The document if it is a graph. Of a collection, the `wanted` graph, or the one with the most links."""
    if _type(document) != "networkcollection":
        is_graph = _type(document) == "networkgraph" or "metric" in document
        return document if is_graph and "nodes" in document else None
    graphs = [m for m in objects(document, "collection", limits.MAX_ITEMS) if _type(m) == "networkgraph"]
    if not graphs:
        raise InputError("the NetworkCollection holds no NetworkGraph")
    names = [str(g.get("topology_id") or g.get("label") or number) for number, g in enumerate(graphs, 1)]
    if wanted is None:
        chosen = max(range(len(graphs)), key=lambda index: len(_links(graphs[index])))
    elif wanted in names or wanted in map(str, range(1, len(names) + 1)):
        chosen = names.index(wanted) if wanted in names else int(wanted) - 1
    else:
        raise InputError(f"--graph {shown(wanted)}: the collection has {listed(names, 20)}")
    others = names[:chosen] + names[chosen + 1 :]
    notes.dropped += some(
        others, "graph", f"of the collection besides {shown(names[chosen])} (--graph chooses)"
    )
    return graphs[chosen]


def _links(graph: Raw) -> list[Raw]:
    return objects(
        graph, "edges" if "edges" in graph and not graph.get("links") else "links", limits.MAX_LINKS
    )


def read_netjson(graph: Raw, notes: Notes) -> Survey:
    """OLSRv2 lists address prefixes as nodes. They are left out, and a default route makes a gateway."""
    nodes = objects(graph, "nodes", limits.MAX_NODES)
    listing = list(zip(sites_of(nodes, "id", notes), nodes, strict=True))
    reports = reports_of(_links(graph), False, notes)
    defaults = {site.id for site, _ in listing if any(map(DEFAULT_ROUTE.search, (site.id, *site.names)))}
    defaults |= {name for report in reports for name in ends(report) if DEFAULT_ROUTE.search(name)}
    prefixes = defaults | {
        site.id for site, node in listing if _type(_properties(node)) in ("lan", "attached")
    }
    notes.dropped += some(sorted(prefixes), "attached network", "in the list of nodes")
    gateways = {name for report in reports if defaults.intersection(ends(report)) for name in ends(report)}
    survey = Survey("netjson", [], [report for report in reports if prefixes.isdisjoint(ends(report))], notes)
    for site, node in listing:
        if site.id not in prefixes:
            announces = site.id in gateways or _announces_default(node)
            survey.sites.append(site._replace(gateway=site.gateway or announces))
            _add_addresses(node.get("local_addresses"), site.id, survey)
    survey.metric = _metric(str(graph.get("metric") or "").lower(), [r.cost for r in survey.reports])
    return survey


def _type(table: Raw) -> str:
    return normalised(str(table.get("type")))


def _properties(node: Raw) -> Raw:
    return node | properties if isinstance(properties := node.get("properties"), dict) else node


def _announces_default(node: Raw) -> bool:
    """Whether a default route is among its addresses or in a property, such as `hna`."""
    values = (
        v for value in _properties(node).values() for v in (value if isinstance(value, list) else [value])
    )
    return any(isinstance(value, str) and DEFAULT_ROUTE.fullmatch(value) for value in values)


def _add_addresses(addresses: object, node: str, survey: Survey) -> None:
    for address in map(str, addresses if isinstance(addresses, list) else ()):
        if not DEFAULT_ROUTE.search(address) and survey.aliases.setdefault(address, node) != node:
            survey.notes.assume(f"the shared address {shown(address)} means {shown(survey.aliases[address])}")


def _metric(name: str, costs: list[object]) -> Metric | None:
    """batman-adv's TQ comes as a share, as a whole number up to 255, or inverted like an ETX."""
    if "dat" in normalised(name).split("_"):
        return "dat"
    if "tq" not in name and name not in ("lq", "quality"):
        return "etx" if "etx" in name or not name else None
    numbers = [cost for cost in costs if isinstance(cost, int | float) and cost > 0]
    whole = all(cost % 1 == 0 for cost in numbers) and 30 < max(numbers, default=0) <= 255
    return "quality" if whole or min(numbers, default=0) < 1 else "etx"
