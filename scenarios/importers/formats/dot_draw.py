"""What olsrd's dot_draw plug-in prints: a Graphviz graph whose edges are labelled with their ETX.

An edge labelled `HNA` leads to a network that the node announces. Such a graph is also recognised after
another tool has converted it, to GraphML for example.
"""

import re

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.wording import shown
from scenarios.importers.formats.olsrd import ADDRESS, DEFAULT_ROUTE, Tables, etx_report, olsrd_survey
from scenarios.importers.survey import Notes, Report, Survey, some

DOT_DRAW = re.compile(r'\Adigraph\s+topology\s*\{\s*"[\da-fA-F]*[.:]')
_EDGE = re.compile(r'"([^"]+)"\s*->\s*"([^"]+)"\s*\[\s*label="([^"]*)"[^\]]*\];?')
_OTHER = re.compile(r'"[^"]+"\s*\[[^\]]*\];?|digraph\s+topology\s*\{?|\{|')
_LABEL = re.compile(r"\d+\.\d+|INFINITE|HNA")


def read_dot_draw(text: str, notes: Notes) -> Survey:
    """The plug-in prints the graph again at each change, so a saved stream may hold several."""
    limits.require_at_most(text.count("\n"), limits.MAX_ITEMS, "lines")
    graphs: list[list[Report]] = []
    edges: list[Report] = []
    lines = text.rstrip().split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        if line == "}":
            graphs.append(edges)
            edges = []
        elif edge := _EDGE.fullmatch(line):
            edges.append(Report(edge[1], edge[2], f"line {number}", label=edge[3]))
        elif not _OTHER.fullmatch(line) and number < len(lines):
            raise InputError(f"line {number}, {shown(line)}, is not as olsrd's dot_draw prints it")
    if not graphs:
        raise InputError("the graph of olsrd's dot_draw has no closing }; the file is cut short")
    if graphs[1:] or edges:
        notes.dropped.append("all but the last whole graph of the stream")
    return _survey(graphs[-1], notes)


def as_dot_draw(survey: Survey) -> Survey:
    """The survey of a graph read anew if the graph is a converted one of dot_draw, and else as it is."""
    reports = survey.reports
    if not reports or not all(
        _LABEL.fullmatch(r.label) and ADDRESS.fullmatch(r.sender) and r.mbps is None for r in reports
    ):
        return survey
    survey.notes.assume("this is a graph of olsrd's dot_draw, so the links' labels are ETX")
    return _survey(reports, survey.notes)


def _survey(edges: list[Report], notes: Notes) -> Survey:
    networks = [edge for edge in edges if edge.label == "HNA"]
    notes.dropped += some(
        list(dict.fromkeys(e.receiver for e in networks)), "announced network", "of HNA edges"
    )
    links = [etx_report((e.sender, e.receiver), e.label, e.place, notes) for e in edges if e.label != "HNA"]
    gateways = [edge.sender for edge in networks if DEFAULT_ROUTE.match(edge.receiver)]
    return olsrd_survey("dot_draw", Tables(links, {}, gateways, {}), notes)
