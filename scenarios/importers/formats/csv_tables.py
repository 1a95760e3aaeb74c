"""CSV tables of nodes, links and services."""

from collections.abc import Iterable
from pathlib import Path

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw, faults
from scenarios.files.tables import Columns, Row, Table, header_columns, normalised, parse_table
from scenarios.files.text import read_text
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import (
    LINK_NUMBERS,
    LINK_WORDS,
    NODE_NUMBERS,
    NODE_WORDS,
    report_of,
    site_of,
)
from scenarios.importers.formats.unread import READ
from scenarios.importers.survey import Notes, Report, Site, Survey, sites_named_by, some
from scenarios.model import Service


def _end_names(*words: str) -> tuple[str, ...]:
    return tuple(word + suffix for word in words for suffix in ("", "_id", "_node"))


_ENDS = {
    "from": (*_end_names("from", "source", "src", "sender"), "node1", "node_a", "a", "u"),
    "to": (
        *_end_names("to", "target", "destination", "dst", "dest", "receiver"),
        "node2",
        "node_b",
        "b",
        "v",
    ),
}
_NODES = {
    "id": ("node_id", "node", "name", "node_name", "hostname", "label", "site"),
    **NODE_NUMBERS,
    **NODE_WORDS,
}
_LINKS = {**_ENDS, **LINK_WORDS, **LINK_NUMBERS}
_SERVICES = {
    "id": ("service_id", "service", "name"),
    **_ENDS,
    "demand_mbps": ("demand", "demand_mbit_s", "demand_mb_s", "mbps", "rate_mbps"),
    "qos": ("qos_factor", "alpha", "α"),
    "weight": (),
}


def read_csv(text: str, where: str, links: str | Path | None, encoding: str | None, notes: Notes) -> Survey:
    """`text` is a table of nodes or, if it has the two ends of a link as columns, a table of links."""
    as_nodes, as_links = header_columns(text, _NODES, where), header_columns(text, _LINKS, where)
    if {"from", "to"} <= as_links:
        if links is not None:
            raise InputError(f"{where}: this is a table of links; give the table of nodes first")
        reports = _reports(text, where, notes)
        return Survey("csv", sites_named_by(reports), reports, notes)
    if not as_nodes & {"id", *NODE_NUMBERS} and text.strip():
        raise InputError(
            f"{where}: not a known format. It starts with {shown(text.lstrip()[:60])}; expected "
            f"{READ}, the last with a header such as "
            "id,x,y or id,latitude,longitude or from,to"
        )
    sites = _sites(text, where, as_nodes, notes)
    if links is None:
        return Survey("csv", sites, [], notes)
    return Survey("csv", sites, _reports(_text(links, encoding, notes), str(links), notes), notes)


def read_services(path: str | Path, encoding: str | None, notes: Notes) -> list[Raw]:
    required = ["from", "to", "demand_mbps", "qos"]
    table = _table(_text(path, encoding, notes), str(path), _SERVICES, required, limits.MAX_SERVICES, notes)
    return [_service(row) for row in table.rows]


def _text(path: str | Path, encoding: str | None, notes: Notes) -> str:
    return read_text(path, encoding, warn=lambda guess: notes.assume(f"{Path(path).name}: {guess}"))


def _table(
    text: str, where: str, columns: Columns, required: Iterable[str], most: int, notes: Notes
) -> Table:
    table = parse_table(text, columns, required, where=where, max_rows=most)
    if table.rows and _is_total(table.rows[-1]):
        notes.dropped.append(f"line {table.rows.pop().line} of {Path(where).name}, a row of totals")
    if not table.rows:
        raise InputError(f"{where}: there are no rows below the header")
    notes.dropped += some(table.ignored, "column", f"of {Path(where).name} with no use here")
    return table


def _is_total(row: Row) -> bool:
    """Whether the row has the label of a spreadsheet's totals, and no other word."""
    words = [cell for cell in row.cells.values() if any(map(str.isalpha, cell))]
    if len(words) != 1 or normalised(words[0]) not in ("total", "totals", "sum", "summe", "gesamt"):
        return False
    return not (row.cells.get("from") and row.cells.get("to"))


def _sites(text: str, where: str, columns: set[str], notes: Notes) -> list[Site]:
    pairs = [pair for pair in (("x", "y"), ("latitude", "longitude")) if columns.intersection(pair)]
    required = max(pairs, key=columns.issuperset, default=["id"])
    table = _table(text, where, _NODES, required, limits.MAX_NODES, notes)
    if "id" not in table.columns:
        notes.assume("with no column 'id', the nodes are numbered from 1")
    sites = []
    for number, row in enumerate(table.rows, 1):
        values = {key: row.optional_number(key) for key in NODE_NUMBERS}
        for key, most in ("latitude", 90), ("longitude", 360):
            if abs(values[key] or 0) > most:
                raise row.error(f"{key} {shown(row.cells[key])} is beyond ±{most}; give decimal degrees")
        name = row.text("id") if "id" in table.columns else str(number)
        sites.append(site_of(name, row.cells | values, f"{where}, line {row.line}", notes))
    return sites


def _reports(text: str, where: str, notes: Notes) -> list[Report]:
    table = _table(text, where, _LINKS, ["from", "to"], limits.MAX_LINKS, notes)
    numbers = [key for key in table.columns if key in LINK_NUMBERS]
    return [
        report_of(
            (row.text("from"), row.text("to")),
            row.cells | {key: row.optional_number(key) for key in numbers},
            f"{where}, line {row.line}",
            False,
            notes,
        )
        for row in table.rows
    ]


def _service(row: Row) -> Raw:
    service: Raw = {"from": row.text("from"), "to": row.text("to")}
    service |= {"demand_mbps": row.number("demand_mbps"), "qos": row.number("qos")}
    if (weight := row.optional_number("weight")) is not None:
        service["weight"] = weight
    for fault in faults(service | {"id": ""}, Service, ""):
        raise row.error(fault)
    return service | ({"id": row.cells["id"]} if row.cells.get("id") else {})
