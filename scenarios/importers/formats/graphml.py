"""GraphML. NetworkX's reader would hide repeated ids and unknown ends, and it expands entities."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.wording import counted, shown
from scenarios.importers.formats.attributes import id_text, report_of, site_of
from scenarios.importers.survey import Notes, Survey

_DEEPEST = 100

#: A key's id, with its attribute's name and default.
Keys = dict[str, tuple[str, str | None]]


def read_graphml(text: str, notes: Notes) -> Survey:
    root = _parse(text)
    graphs = root.findall("graph")
    if root.tag != "graphml" or not graphs:
        raise InputError(f"this XML, with the root {shown(root.tag)}, is not GraphML with a <graph>")
    graph, survey = graphs[0], Survey("graphml", [], [], notes)
    for count, noun in (len(graphs) - 1, "further graph"), (len(graph.findall(".//hyperedge")), "hyperedge"):
        if count:
            notes.dropped.append(counted(count, noun))
    keys = _keys(root, "node")
    for number, node in enumerate(graph.iter("node"), 1):
        place = f"<node> number {number}"
        survey.sites.append(
            site_of(id_text(node.get("id"), f"{place}: its id"), _data(node, keys), place, notes)
        )
    keys = _keys(root, "edge")
    default = str(graph.get("edgedefault") == "directed")
    for number, edge in enumerate(graph.iter("edge"), 1):
        one_way = edge.get("directed", default).lower() in ("true", "1")
        ends = edge.get("source"), edge.get("target")
        survey.reports.append(report_of(ends, _data(edge, keys), f"<edge> number {number}", one_way, notes))
    return survey


def _parse(text: str) -> Element:
    """The tree, with no namespace in its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    limits.require_at_most(text.count("<") - text.count("</"), limits.MAX_ITEMS, "XML elements")
    limits.require_at_most(text.count("="), limits.MAX_VALUES, "XML attributes")
    limits.require_at_most(len(re.findall(r"<node\s", text)), limits.MAX_NODES, "nodes")
    limits.require_at_most(len(re.findall(r"<edge\s", text)), limits.MAX_LINKS, "links")
    depth = 0
    try:
        events = ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        for event, element in events:
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            if depth > _DEEPEST:
                raise InputError(f"the XML is nested more than {_DEEPEST} deep")
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    root: Element = events.root
    return root


def _keys(root: Element, domain: str) -> Keys:
    declared = [key for key in root.findall("key") if key.get("for", "all") in (domain, "all")]
    limits.require_at_most(len(declared), 200, f"GraphML keys for {domain}s", "remove some")
    return {k.get("id", ""): (k.get("attr.name", k.get("id", "")), k.findtext("default")) for k in declared}


def _data(element: Element, keys: Keys) -> dict[str, str | None]:
    values = {name: default for name, default in keys.values() if default is not None}
    given = ((data.get("key", ""), data.text) for data in element.findall("data"))
    return values | {keys[key][0] if key in keys else key: text for key, text in given}
