"""The answers of olsrd's jsoninfo and txtinfo plug-ins.

Four tables matter. Topology has the links, MID each node's other addresses, and HNA the networks that
nodes announce: a default route makes a gateway. Gateways has the speeds that SmartGateway announces.
"""

import math
import re
from typing import Any, NamedTuple

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import id_text, measure, report_of
from scenarios.importers.formats.json_parts import objects, table
from scenarios.importers.survey import Notes, Report, Site, Survey, ends, some

TXTINFO = re.compile(
    r"^Table: (?:Topology|Links|Neighbors|Routes|HNA|MID|Gateways)\s*?$", re.MULTILINE | re.IGNORECASE
)
#: olsrd also takes all global IPv6 addresses, and all of IPv4 mapped into IPv6, for the internet.
DEFAULT_ROUTE = re.compile(
    r"(?<![\da-f.])(?:(?:0\.0\.0\.0|::)/0|2000::/3|::ffff:(?:0:0|0\.0\.0\.0)/96)(?!\d)", re.IGNORECASE
)
ADDRESS = re.compile(r"\d+(?:\.\d+){3}|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*")
#: With the option `vtime`, txtinfo prints an alias with the seconds for which it is still valid.
_VALIDITY = re.compile(r":-?\d+\.\d{3}$")


class Tables(NamedTuple):
    links: list[Report]
    #: Each other address of a node, with its main one.
    aliases: dict[str, str]
    gateways: list[str]
    #: The kbit/s up and down that gateways announce.
    speeds: dict[str, tuple[float, float]]


def jsoninfo_in(document: Raw) -> Raw | None:
    """The tables, if the document has those of jsoninfo. Early versions wrap each one in `data`."""
    parts = document.get("data")
    if isinstance(parts, list):
        document = {key: value for part in parts if isinstance(part, dict) for key, value in part.items()}
    return document if isinstance(document.get("topology"), list) or "systemTime" in document else None


def read_jsoninfo(document: Raw, notes: Notes) -> Survey:
    reports = [
        etx_report(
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
    gateways = [
        str(n.get("gateway"))
        for n in networks
        if n.get("genmask") in (0, "0", "0.0.0.0")
        or DEFAULT_ROUTE.match(f"{n.get('destination')}/{n.get('genmask')}")
    ]
    return olsrd_survey("jsoninfo", Tables(reports, aliases, gateways, _speeds(document)), notes)


def _speeds(document: Raw) -> dict[str, tuple[float, float]]:
    """Early versions have one list of gateways, under other keys. Later ones have a list for each family."""
    families, speeds = table(document.get("gateways")), {}
    lists = [(families, key) for key in families] if families else [(document, "gateways")]
    for entry in (
        entry for where, key in lists if where.get(key) for entry in objects(where, key, limits.MAX_NODES)
    ):
        name = id_text(entry.get("originator", entry.get("ipAddress")), "gateways: an originator")
        speeds[name] = _kbps(
            [entry.get(key, entry.get(f"{key}Speed")) for key in ("uplink", "downlink")], name
        )
    return speeds


def _kbps(stated: list[Any], gateway: str) -> tuple[float, float]:
    up, down = (measure(value, "its speed", f"the gateway {shown(gateway)}") or 0.0 for value in stated)
    return up, down


def read_txtinfo(text: str, notes: Notes) -> Survey:
    tables, reports = _tables(text), []
    limits.require_at_most(len(tables.get("topology", [])), limits.MAX_LINKS, "links")
    for line, cells in tables.get("topology", []):
        if len(cells) != 2 and len(cells) < 5:
            raise InputError(
                f"line {line} has {shown(cells)}; expected destination, last hop, LQ, NLQ and cost"
            )
        reports.append(
            etx_report((cells[1], cells[0]), cells[4] if cells[2:] else None, f"line {line}", notes)
        )
    aliases = {
        _VALIDITY.sub("", alias): cells[0] for _, cells in tables.get("mid", []) for alias in cells[1:]
    }
    gateways = [cells[1] for _, cells in tables.get("hna", []) if cells[1:] and DEFAULT_ROUTE.match(cells[0])]
    speeds = {}
    for _, cells in tables.get("gateways", []):
        # A status may stand before the address. After it come the ETX, the hops and the two speeds.
        at = next((at for at, cell in enumerate(cells[:-4]) if ADDRESS.fullmatch(cell)), None)
        if at is not None:
            speeds[cells[at]] = _kbps(cells[at + 3 : at + 5], cells[at])
    return olsrd_survey("txtinfo", Tables(reports, aliases, gateways, speeds), notes)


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


def etx_report(pair: tuple[Any, Any], cost: Any, place: str, notes: Notes) -> Report:
    return report_of(
        pair, {"etx": math.inf if str(cost).upper() == "INFINITE" else cost}, place, False, notes
    )


def _address(entry: Any, place: str) -> str:
    return id_text(entry.get("ipAddress") if isinstance(entry, dict) else entry, f"{place}: an ipAddress")


def olsrd_survey(plugin: str, tables: Tables, notes: Notes) -> Survey:
    reports, aliases = tables.links, tables.aliases
    if not reports:
        raise InputError(f"this answer of olsrd's {plugin} has no topology; ask the plug-in for /all")
    places = {aliases.get(name, name): report.place for report in reports for name in ends(report)}
    exits = {aliases.get(name, name) for name in (*tables.gateways, *tables.speeds)}
    speeds = {aliases.get(name, name): kbps for name, kbps in tables.speeds.items() if kbps[1]}
    sites = [
        Site(
            name, place, gateway=name in exits, uplink_mbps=speeds[name][1] / 1000 if name in speeds else None
        )
        for name, place in places.items()
    ]
    known = {alias: main for alias, main in aliases.items() if main in places}
    notes.assume("olsrd does not give a link's type, so a tunnel or an unmarked cable is taken for radio")
    notes.dropped += some(sorted(exits - places.keys()), "gateway", "with no link in the topology")
    _note_speeds(speeds, notes)
    return Survey(f"olsrd {plugin}", sites, reports, notes, aliases=known)


def _note_speeds(speeds: dict[str, tuple[float, float]], notes: Notes) -> None:
    stated = [f"{name}: {down / 1000:g} down, {up / 1000:g} up" for name, (up, down) in speeds.items()]
    notes.assumed += some(
        stated,
        "gateway",
        "with the downlink in Mb/s that SmartGateway announces, which stands for uploads too",
    )
    # The default is 128/1024, and a message can carry only two of its digits.
    unset = [name for name, (up, down) in speeds.items() if 120 <= up <= 130 and 1000 <= down <= 1024]
    notes.assumed += some(
        unset,
        "gateway",
        "at olsrd's default of 128/1024 kbit/s, which may mean never set (--gateway NODE:MBPS)",
    )
