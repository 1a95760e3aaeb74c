"""The mesh's ways out to the internet: those that the user names, or those that the file shows."""

from collections.abc import Collection
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files.schema import faults
from scenarios.files.wording import listed, shown
from scenarios.importers.options import Options
from scenarios.importers.survey import Report, Survey, some
from scenarios.model import INTERNET_ID
from scenarios.settings import Positive


class Gateways(NamedTuple):
    #: Each gateway's uplink in Mb/s, or None where nobody has stated it.
    uplinks: dict[str, float | None]
    #: Listed nodes that stand for the internet, and are no part of the mesh.
    servers: set[str]


def find_gateways(
    survey: Survey, online: Collection[str], reports: list[Report], options: Options, hubs: set[str]
) -> Gateways:
    """`hubs` are tunnel servers that the import drops. If one is a gateway, its clients take its place."""
    named = dict(_named(text, survey, online) for text in options.gateway)
    flagged = {site.id for site in survey.sites if site.gateway or site.uplink_mbps} | (named.keys() & hubs)
    links = [(survey.resolve(r.sender), survey.resolve(r.receiver), r) for r in reports]
    links += [(other, one, report) for one, other, report in links]
    links = [link for link in links if link[0] in online and (link[1] is None or link[1] in online)]
    next_hops = {name: survey.resolve(hop) for name in online if (hop := survey.by_id[name].next_hop)}

    # A server is a flagged node with no radio, which has tunnels, or no link although it is a next hop.
    tunnelled = {one for one, _, report in links if report.kind == "vpn"}
    tunnelled |= set(next_hops.values()) - {one for one, _, _ in links}
    on_air = {one for one, other, r in links if r.kind == "wifi" or not (r.wired or other in flagged)}
    stand_in = {name for name in online if name.casefold() == INTERNET_ID}
    servers = {name for name in flagged & tunnelled if name in online and name not in on_air | named.keys()}
    servers |= stand_in | (flagged & hubs)
    survey.notes.dropped += some(sorted(servers - hubs), "gateway server", "outside the mesh")

    uplinks = {name: survey.by_id[name].uplink_mbps for name in online if name in flagged}
    clients: dict[str, None] = {}
    for one, other, report in links:
        tunnel = report.kind == "vpn" and (other is None or other in flagged)
        if one is not None and (tunnel or other in servers) and uplinks.get(one) is None:
            uplinks[one] = max(report.mbps) if isinstance(report.mbps, tuple) else report.mbps or None
        if one is not None and other in hubs and other in named and one not in hubs:
            clients[one] = None
    untyped = [
        one
        for one, other, r in links
        if one and r.kind != "vpn" and other in servers - stand_in and one not in servers
    ]
    survey.notes.assumed += some(
        survey.described(untyped), "node", "whose cable to a server is taken for a tunnel"
    )
    direct = [
        name for name, hop in next_hops.items() if (hop is None or hop in servers) and name not in uplinks
    ]
    survey.notes.assumed += some(
        survey.described(direct), "gateway", "whose gateway_nexthop is no router of the mesh"
    )
    survey.notes.assumed += some(list(clients), "client", "of a dropped gateway, each a gateway in its place")
    gone = servers | hubs
    uplinks = {name: mbps for name, mbps in (uplinks | dict.fromkeys(direct)).items() if name not in gone}
    named = {name: mbps for name, mbps in (clients | named).items() if name not in gone}
    if named:
        unused = [name for name in uplinks if name not in named]
        survey.notes.dropped += some(unused, "uplink", "of the file that --gateway does not name")
        uplinks = {name: mbps or uplinks.get(name) for name, mbps in named.items()}
    if not uplinks:
        offline = sorted(flagged.difference(online))
        cause = f"every gateway is offline ({listed(offline)})" if offline else "the file shows no gateway"
        raise InputError(f"{cause}; name each node that has an uplink with --gateway NODE[:MBPS]")
    return Gateways(uplinks, servers)


def _named(text: str, survey: Survey, online: Collection[str]) -> tuple[str, float | None]:
    """`NODE[:MBPS]`. An id may hold colons, and then the whole text is tried as an id first."""
    place, name, mbps = f"--gateway {shown(text)}", text.strip(), None
    head, colon, tail = name.rpartition(":")
    if colon and survey.resolve(name) is None:
        try:
            name, mbps = head, float(tail.replace(",", "."))
        except ValueError:
            if survey.resolve(head):
                raise InputError(f"{place}: write NODE or NODE:MBPS, such as {head}:50") from None
        for fault in faults(mbps, Positive | None, "the uplink"):
            raise InputError(f"{place}: {fault}")
    return survey.require(name, online, place), mbps
