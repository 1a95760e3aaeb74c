"""LibreMesh's shared state: `wifi_links_info` and `bat_links_info`.

Each host lists its own links by the MAC addresses of their ends. Rates are in kbit/s.
"""

from collections.abc import Iterator
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.schema import Raw
from scenarios.files.wording import shown
from scenarios.importers.formats.attributes import measure, report_of, site_of
from scenarios.importers.formats.json_parts import table
from scenarios.importers.survey import Notes, Site, Survey, ends

_READ = ("src_mac", "dst_mac", "tx_rate", "rx_rate", "iface")


def hosts_in(document: Raw) -> Raw | None:
    """Each host's entry, if the document is such a state. `ubus` wraps it in `data`."""
    hosts = table(document.get("data")) or document
    return hosts if any(next(_links(entry), None) for entry in hosts.values()) else None


def read_libremesh(hosts: Raw, notes: Notes) -> Survey:
    limits.require_at_most(len(hosts), limits.MAX_NODES, "nodes")
    survey = Survey("libremesh", [_site(host, entry, notes) for host, entry in hosts.items()], [], notes)
    links = [(host, link) for host, entry in hosts.items() for link in _links(entry)]
    limits.require_at_most(len(links), limits.MAX_LINKS, "links")
    survey.aliases = {str(link["src_mac"]).lower(): host for host, link in links}
    heard = []
    for host, link in links:
        place, mac = f"the link of {shown(host)} to {shown(link['dst_mac'])}", str(link["dst_mac"]).lower()
        if not host.strip():
            raise InputError(f"{place}: the host has no name")
        peer = survey.aliases.get(mac, mac)
        rest = {key: value for key, value in link.items() if key not in _READ}
        rest["type"] = "ethernet" if str(link.get("iface")).startswith(("eth", "lan")) else "wifi"
        sent, received = (measure(link.get(key), key, place) or None for key in ("tx_rate", "rx_rate"))
        survey.reports.append(report_of((host, peer), rest | {"kbps": sent}, place, True, notes))
        heard.append(report_of((peer, host), rest | {"kbps": received}, place, True, notes))
    listed = set(map(ends, survey.reports))
    survey.reports += [report for report in heard if ends(report) not in listed and report.sender in hosts]
    if any(report.mbps for report in survey.reports):
        notes.assume("a link's rate is its sender's tx_rate, or else its receiver's rx_rate, in kbit/s")
    return survey


def _links(entry: Any, depth: int = 3) -> Iterator[Raw]:
    """Versions differ in whether links stand under `links`, under `data`, or directly under the host."""
    if isinstance(entry, dict) and {"src_mac", "dst_mac"} <= entry.keys():
        yield entry
    elif depth and isinstance(entry, dict | list):
        for inner in entry.values() if isinstance(entry, dict) else entry:
            yield from _links(inner, depth - 1)


def _site(host: str, entry: Any, notes: Notes) -> Site:
    """A router whose position was never set has the text `FIXME` for it."""
    location = table((table(table(entry).get("data")) or table(entry)).get("src_loc"))
    known = {key: value for key, value in location.items() if str(value).upper() != "FIXME"}
    return site_of(host, known, f"the host {shown(host)}", notes)
