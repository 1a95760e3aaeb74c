"""The answers of olsrd's jsoninfo and txtinfo plug-ins.

Three tables matter. Topology has the links, MID each node's other addresses, and HNA the networks that
nodes announce: a default route makes a gateway.
"""

import math
import re
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import id_text, report_of
from scenarios.importers.formats.json_parts import objects
from scenarios.importers.survey import Notes, Report, Site, Survey, ends

TXTINFO = re.compile(
    r"^Table: (?:Topology|Links|Neighbors|Routes|HNA|MID)\s*?$", re.MULTILINE | re.IGNORECASE
)
DEFAULT_ROUTE = re.compile(r"(?<![\da-f.])(?:0\.0\.0\.0|::)/0(?!\d)")


def jsoninfo_in(document: Raw) -> Raw | None:
    """The tables, if the document has those of jsoninfo. Early versions wrap each one in `data`."""
    parts = document.get("data")
    if isinstance(parts, list):
        document = {key: value for part in parts if isinstance(part, dict) for key, value in part.items()}
    return document if isinstance(document.get("topology"), list) or "systemTime" in document else None


def read_jsoninfo(document: Raw, notes: Notes) -> Survey:
    reports = [
        _report(
            (edge.get("lastHopIP"), edge.get("destinationIP")),
            edge.get("tcEdgeCost"),
            f"topology[{i}]",
            notes,
        )
        for i, edge in enumerate(objects(document, "topology", limits.MAX_LINKS))
    ]
    aliases = {
        _address(alias, f"mid[{i}]"): _address(entry.get("main", entry), f"mid[{i}]")
        for i, entry in enumerate(objects(document, "mid", limits.MAX_ITEMS))
        for alias in objects(entry, "aliases", limits.MAX_ITEMS)
    }
    networks = objects(document, "hna", limits.MAX_ITEMS)
    gateways = [str(n.get("gateway")) for n in networks if n.get("genmask") in (0, "0", "0.0.0.0")]
    return _survey("jsoninfo", reports, aliases, gateways, notes)


def read_txtinfo(text: str, notes: Notes) -> Survey:
    tables, reports = _tables(text), []
    limits.require_at_most(len(tables.get("topology", [])), limits.MAX_LINKS, "links")
    for line, cells in tables.get("topology", []):
        if len(cells) != 2 and len(cells) < 5:
            raise InputError(
                f"line {line} has {shown(cells)}; expected destination, last hop, LQ, NLQ and cost"
            )
        reports.append(_report((cells[1], cells[0]), cells[4] if cells[2:] else None, f"line {line}", notes))
    aliases = {alias: cells[0] for _, cells in tables.get("mid", []) for alias in cells[1:]}
    gateways = [cells[1] for _, cells in tables.get("hna", []) if cells[1:] and DEFAULT_ROUTE.match(cells[0])]
    return _survey("txtinfo", reports, aliases, gateways, notes)


def _tables(text: str) -> dict[str, list[tuple[int, list[str]]]]:
    """Each table's rows, with their lines. A row starts with an address, and a heading does not."""
    limits.require_at_most(text.count("\n"), limits.MAX_ITEMS, "lines")
    limits.require_at_most(sum(map(text.count, "\t ;")), limits.MAX_VALUES, "cells")
    tables: dict[str, list[tuple[int, list[str]]]] = {}
    rows: list[tuple[int, list[str]]] = []
    for line, row in enumerate(text.split("\n"), 1):
        cells = row.replace(";", " ").split()
        if cells[1:] and cells[0].lower() == "table:":
            rows = tables.setdefault(cells[1].lower(), [])
        elif cells and not re.fullmatch(r"(?i)dest\.|destination|ip|mac|#.*", cells[0]):
            rows.append((line, cells))
    return tables


def _report(pair: tuple[Any, Any], cost: Any, place: str, notes: Notes) -> Report:
    return report_of(
        pair, {"etx": math.inf if str(cost).upper() == "INFINITE" else cost}, place, False, notes
    )


def _address(entry: Any, place: str) -> str:
    return id_text(entry.get("ipAddress") if isinstance(entry, dict) else entry, f"{place}: an ipAddress")


def _survey(
    plugin: str, reports: list[Report], aliases: dict[str, str], gateways: list[str], notes: Notes
) -> Survey:
    if not reports:
        raise InputError(f"this answer of olsrd's {plugin} has no topology; ask the plug-in for /all")
    places = {aliases.get(name, name): report.place for report in reports for name in ends(report)}
    exits = {aliases.get(name, name) for name in gateways}
    sites = [Site(name, place, gateway=name in exits) for name, place in places.items()]
    known = {alias: main for alias, main in aliases.items() if main in places}
    notes.assume("olsrd does not give a link's type, so a tunnel or an unmarked cable is taken for radio")
    return Survey(f"olsrd {plugin}", sites, reports, notes, aliases=known)
