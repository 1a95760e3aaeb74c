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
    survey: Survey, online: Collection[str], reports: list[Report], options: Options
) -> Gateways:
    flagged = {site.id for site in survey.sites if site.gateway or site.uplink_mbps}
    links = [(survey.resolve(r.sender), survey.resolve(r.receiver), r) for r in reports]
    links += [(other, one, report) for one, other, report in links]
    links = [link for link in links if link[0] in online and (link[1] is None or link[1] in online)]
    tunnelled = {one for one, _, report in links if report.kind == "vpn"}
    meshed = {
        one for one, other, r in links if r.kind == "wifi" or (r.kind != "vpn" and other not in flagged)
    }
    named = dict(_named(text, survey, online) for text in options.gateway)
    stand_in = {name for name in online if name.casefold() == INTERNET_ID}
    servers = ((flagged & tunnelled) - meshed - named.keys()) | stand_in
    survey.notes.dropped += some(sorted(servers), "gateway server", "outside the mesh")

    uplinks = {name: survey.by_id[name].uplink_mbps for name in online if name in flagged}
    for one, other, report in links:
        tunnel = report.kind == "vpn" and (other is None or other in flagged)
        if one is not None and (tunnel or other in stand_in) and uplinks.get(one) is None:
            uplinks[one] = max(report.mbps) if isinstance(report.mbps, tuple) else report.mbps or None
    uplinks = {name: mbps for name, mbps in uplinks.items() if name not in servers}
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
