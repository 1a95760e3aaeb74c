"""The three outputs of batman-adv's `batadv-vis`: json, jsondoc and dot.

Each lists a node's interfaces, the primary one first, and the interfaces that they hear, with the metric
255 / TQ. Entries labelled `TT` are clients.
"""

import json
import re
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import id_text, measure, report_of
from scenarios.importers.formats.json_parts import objects
from scenarios.importers.survey import Notes, Report, Site, Survey, ends, some

VIS_LINES = re.compile(r'\A\{\s*"(?:primary|router|secondary)"\s*:')
VIS_DOT = re.compile(r'\Adigraph\s*\{\s*subgraph\s+"cluster_[\da-fA-F]{2}:')
_DOT_LINE = re.compile(
    r'subgraph\s+"cluster_(?P<primary>[^"]+)"\s*\{'
    r'|"(?P<router>[^"]+)"\s*->\s*"(?P<neighbor>[^"]+)"\s*\[label="(?P<label>[^"]*)"\];?'
    r'|"(?P<secondary>[^"]+)"(?:\s*\[peripheries=2\])?;?'
    r"|digraph\s*\{|\}"
)

#: Records in the form that `-f json` prints them, each with its place.
Records = list[tuple[str, Raw]]


def read_vis_lines(text: str, notes: Notes) -> Survey:
    limits.require_at_most(text.count(","), limits.MAX_VALUES, "JSON values")
    records: Records = []
    for place, line in _lines(text):
        try:
            record = json.loads(line) if line[0] == "{" and "[" not in line else None
        except (ValueError, RecursionError):
            record = None
        if record is None:
            raise _strange(place, line)
        records.append((place, record))
    return _survey(records, notes)


def read_vis_dot(text: str, notes: Notes) -> Survey:
    records: Records = []
    primary = None
    for place, line in _lines(text):
        match = _DOT_LINE.fullmatch(line)
        if match is None:
            raise _strange(place, line)
        primary = match["primary"] or primary
        records.append((place, {key: v for key, v in match.groupdict().items() if v} | {"of": primary}))
    return _survey(records, notes)


def read_vis_document(document: Raw, notes: Notes) -> Survey:
    records: Records = []
    for index, node in enumerate(objects(document, "vis", limits.MAX_NODES)):
        place, primary, others = f"vis[{index}]", node.get("primary"), node.get("secondary")
        records.append((place, {"primary": primary}))
        if isinstance(others, list):
            records += [(place, {"secondary": other, "of": primary}) for other in others]
        for entry in objects(node, "neighbors", limits.MAX_LINKS):
            heard = {"router": entry.get("router", primary), "neighbor": entry.get("neighbor")}
            records.append((place, heard | {"label": entry.get("metric")}))
    return _survey(records, notes)


def _lines(text: str) -> list[tuple[str, str]]:
    limits.require_at_most(text.count("\n"), limits.MAX_ITEMS, "lines")
    limits.require_at_most(
        text.count("\n") - text.count('"TT"'), 2 * limits.MAX_LINKS, "links and interfaces"
    )
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(f"line {number}", line) for number, line in lines if line and '"TT"' not in line]


def _strange(place: str, line: str) -> InputError:
    return InputError(f"{place}, {shown(line)}, is not as batadv-vis prints it; save its output again")


def _survey(records: Records, notes: Notes) -> Survey:
    places: dict[str, str] = {}
    aliases, reports = {}, []
    for place, record in records:
        if "primary" in record:
            places.setdefault(id_text(record["primary"], f"{place}: its 'primary'"), place)
        elif "secondary" in record:
            aliases[str(record["secondary"])] = id_text(record.get("of"), f"{place}: its 'of'")
        elif "neighbor" in record:
            reports.append(
                _report((record.get("router"), record["neighbor"]), record.get("label"), place, notes)
            )
    if not reports:
        raise InputError("batadv-vis lists no neighbours; run 'batadv-vis -s' and alfred on the nodes")
    heard = {aliases.get(name, name): report.place for report in reports for name in ends(report)}
    silent = [name for name in heard if name not in places]
    notes.assumed += some(silent, "neighbour", "with no report of their own, each taken for a node")
    notes.assume("batadv-vis does not give a link's type, so a tunnel or a cable is taken for radio")
    notes.assume(
        "batadv-vis lists only neighbours that are their own best next hop, and none under BATMAN_V, so the "
        "mesh may have more links, and more interference"
    )
    sites = [Site(name, place) for name, place in (places | {name: heard[name] for name in silent}).items()]
    known = {alias: primary for alias, primary in aliases.items() if primary in places or primary in heard}
    return Survey("batadv-vis", sites, reports, notes, aliases=known)


def _report(pair: tuple[Any, Any], label: Any, place: str, notes: Notes) -> Report:
    metric = measure(label, "the metric", place)
    return report_of(pair, {"quality": 1 / max(1, metric) if metric else None}, place, False, notes)
