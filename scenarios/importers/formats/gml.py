"""GML. NetworkX's reader refuses what the Topology Zoo has: repeated labels and edges, and accents."""

import html
import re
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.wording import counted, shown
from scenarios.importers.formats.attributes import id_text, report_of, site_of
from scenarios.importers.survey import Notes, Survey

GML = re.compile(r"^[ \t]*graph\s*\[(?!\s*\w+\s*=)", re.MULTILINE | re.IGNORECASE)
_GAP = r"(?:\s|#[^\n]*+)*+"
_ENTRY = re.compile(rf'{_GAP}(?:(\])|([^\W\d][\w.-]*+){_GAP}(\[|"[^"]*+"|[^\s\[\]"]++)|(\S[^\n]*)|\Z)')

#: A list's keys, each with its value and line. A value is text, or such a list.
Entries = list[tuple[str, Any, int]]


def read_gml(text: str, notes: Notes) -> Survey:
    graphs = _lists(_parse(text), "graph")
    if not graphs:
        raise InputError("the GML has no graph [ … ] at its top level")
    if graphs[1:]:
        notes.dropped.append(counted(len(graphs) - 1, "further graph"))
    graph = graphs[0][0]
    nodes = [(_attributes(node), place) for node, place in _lists(graph, "node")]
    ids = [id_text(node.get("id"), f"{place}: the node's id") for node, place in nodes]
    labels = [str(node.get("label", "")).strip() for node, _ in nodes]
    by_label = all(labels) and len(set(labels)) == len(set(ids)) == len(ids)
    names = dict(zip(ids, labels if by_label else ids, strict=True))
    survey = Survey("gml", [], [], notes, aliases=names)
    for name, (node, place) in zip(ids, nodes, strict=True):
        survey.sites.append(site_of(names[name], node, place, notes))
    one_way = _attributes(graph).get("directed") == "1"
    for entries, place in _lists(graph, "edge"):
        edge = _attributes(entries)
        source, target = (
            id_text(edge.get(end), f"{place}: the edge's {end}") for end in ("source", "target")
        )
        pair = names.get(source, source), names.get(target, target)
        survey.reports.append(report_of(pair, edge, place, one_way, notes))
    return survey


def _parse(text: str) -> Entries:
    limits.require_at_most(len(re.findall(r"node\s*\[", text)), limits.MAX_NODES, "nodes")
    limits.require_at_most(len(re.findall(r"edge\s*\[", text)), limits.MAX_LINKS, "links")
    stack: list[Entries] = [[]]
    line, counted_to = 1, 0
    for count, match in enumerate(_ENTRY.finditer(text)):
        if count > limits.MAX_ITEMS:
            raise InputError(
                f"too many GML values: the limit is {limits.MAX_ITEMS:,}; use a part of the network"
            )
        close, key, value, rest = match.groups()
        start = match.start(match.lastindex or 0)
        line, counted_to = line + text.count("\n", counted_to, start), start
        if rest or (close and len(stack) == 1):
            raise InputError(
                f"not valid GML: line {line} has {shown(rest or close)}; expected a key and its value"
            )
        if close:
            stack.pop()
        elif value == "[":
            stack.append([])
            stack[-2].append((key.lower(), stack[-1], line))
        elif key:
            stack[-1].append((key.lower(), html.unescape(value.strip('"')), line))
    if len(stack) > 1:
        raise InputError("not valid GML: a [ is never closed; the file may be cut short")
    return stack[0]


def _lists(entries: Entries, wanted: str) -> list[tuple[Entries, str]]:
    return [
        (value, f"line {line}") for key, value, line in entries if key == wanted and isinstance(value, list)
    ]


def _attributes(entries: Entries) -> dict[str, Any]:
    """The plain values. NetworkX writes a list, such as `pos`, by repeating its key."""
    values: dict[str, list[str]] = {}
    for key, value, _ in entries:
        if isinstance(value, str) and value != "_networkx_list_start":
            values.setdefault(key, []).append(value)
    return {key: each if each[1:] else each[0] for key, each in values.items()}
