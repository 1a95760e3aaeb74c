"""Hubs: nodes whose many links are more likely to be tunnels than radio.

Most routing daemons do not say what a link is made of. A radio with many neighbours has neighbours that
hear each other too. The clients of a tunnel server are spread over the town, and do not.
"""

from collections import defaultdict
from collections.abc import Collection

from scenarios.files.wording import shown
from scenarios.importers.options import Options
from scenarios.importers.survey import Report, Survey

#: A hub has at least so many links of no stated type, and at most this share of its neighbours' pairs linked.
LEAST_LINKS, MOST_LINKED = 20, 0.1
_UNTYPED = ("untyped", "other")


def settle_hubs(
    survey: Survey, online: Collection[str], reports: list[Report], options: Options
) -> tuple[list[Report], set[str]]:
    """The links, with those of hubs marked as `options.hubs` asks, and the hubs that are to be dropped."""
    pairs = [(survey.resolve(report.sender), survey.resolve(report.receiver)) for report in reports]
    hubs = [survey.require(name, online, f"--hub {shown(name)}") for name in options.hub]
    treatment = options.hubs or ("cable" if hubs else "radio")
    if not (hubs := hubs or _suspects(reports, pairs, online, survey, treatment == "radio")):
        if treatment != "radio":
            survey.notes.assume("no node looks like a tunnel server, so --hubs did nothing; --hub names one")
        return reports, set()
    if treatment == "radio":
        return reports, set()
    kind = "vpn" if treatment == "drop" else "cable"
    marked = [
        report._replace(kind=kind, wired=True)
        if not set(pair).isdisjoint(hubs) and (report.kind in _UNTYPED or options.hub)
        else report
        for report, pair in zip(reports, pairs, strict=True)
    ]
    if treatment == "cable":
        survey.notes.assume(f"the links of {', '.join(map(shown, hubs))} are tunnels, and count as cables")
    return marked, set(hubs) if treatment == "drop" else set()


def _suspects(
    reports: list[Report],
    pairs: list[tuple[str | None, str | None]],
    online: Collection[str],
    survey: Survey,
    warn: bool,
) -> list[str]:
    around: defaultdict[str, set[str]] = defaultdict(set)
    untyped: defaultdict[str, set[str]] = defaultdict(set)
    for report, (one, other) in zip(reports, pairs, strict=True):
        if one and other and one != other and one in online and other in online:
            for table in (around, untyped) if report.kind in _UNTYPED else (around,):
                table[one].add(other)
                table[other].add(one)

    def linked_share(nodes: set[str]) -> float:
        return sum(len(around[node] & nodes) for node in nodes) / (len(nodes) * (len(nodes) - 1))

    busy = sorted((n for n in untyped if len(untyped[n]) >= LEAST_LINKS), key=lambda n: -len(untyped[n]))
    hubs = [node for node in busy if linked_share(untyped[node]) <= MOST_LINKED]
    if hubs and warn:
        named = ", ".join(f"{shown(node)} ({len(untyped[node]):,} links)" for node in hubs[:10])
        survey.notes.assume(
            f"a hub whose many neighbours are not linked to each other looks like a tunnel server: {named}"
            f"{', …' * (len(hubs) > 10)}. Such links are kept as they are; --hubs cable makes them cables, "
            "and --hubs drop leaves the hubs out"
        )
    return hubs
