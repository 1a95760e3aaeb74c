"""From the links that a file lists to one directed link each way, with a rate.

A rate is the stated one, or `best_mbps` / ETX, or `best_mbps` × quality. An ETX or quality of 0 says nothing.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from scenarios.errors import InputError
from scenarios.files.wording import counted, listed, shown
from scenarios.importers.formats.attributes import measure
from scenarios.importers.options import Options
from scenarios.importers.survey import Metric, Notes, Report, Survey, some
from scenarios.model import Link

#: Routing daemons give a dead link an ETX of 4096 or more; one frame in a hundred is as good as dead.
UNUSABLE_ETX = 100.0

_SAME_KIND = {"wireless": "wifi", "wlan": "wifi", "radio": "wifi", "tunnel": "vpn", "": "untyped"}
_TUNNELS = ("vpn", "wireguard", "fastd", "l2tp")


def directed_links(survey: Survey, options: Options) -> list[Link]:
    """The usable links. One whose `mbps` is None had no report."""
    notes = survey.notes
    reports = _of_wanted_kinds(_between_listed_nodes(survey), survey.format, options.link_types, notes)
    reports = _with_rates(_with_costs_read(reports, options.metric or survey.metric, notes), options, notes)
    if options.directed is not None:
        reports = [report._replace(one_way=options.directed) for report in reports]
    links = _merged(reports, notes)
    if "network" in survey.carried:
        return links
    usable = [link for link in links if top_mbps(link) != 0]
    dead = {frozenset(ends(link)): "–".join(ends(link)) for link in reversed(links) if top_mbps(link) == 0}
    notes.dropped += some(
        [*dead.values()][::-1], "link", f"with a rate of 0 or an ETX of {UNUSABLE_ETX:g} or more, as unusable"
    )
    if not usable:
        raise InputError(
            f"no link is usable: each has a rate of 0 or an ETX of {UNUSABLE_ETX:g} or more; "
            "if the costs are not ETX, say so with --metric"
        )
    return usable


def ends(link: Link | Report) -> tuple[str, str]:
    return link.sender, link.receiver


def top_mbps(link: Link | Report) -> float | None:
    """The rate on the best channel."""
    return max(link.mbps) if isinstance(link.mbps, tuple) else link.mbps


def _between_listed_nodes(survey: Survey) -> list[Report]:
    meant = {name: survey.resolve(name) for report in survey.reports for name in ends(report)}
    kept, loops, strays = [], [], 0
    for report in survey.reports:
        sender, receiver = meant[report.sender], meant[report.receiver]
        if sender is None or receiver is None:
            strays += 1
        elif sender == receiver:
            loops.append(sender)
        elif (sender, receiver) == ends(report):
            kept.append(report)
        else:
            kept.append(report._replace(sender=sender, receiver=receiver))
    unknown = [name for name, node in meant.items() if node is None]
    if not kept:
        raise InputError(f"no link joins two listed nodes; the links name {listed(unknown or loops)}")
    if unknown:
        survey.notes.dropped.append(
            f"{counted(strays, 'link')} to nodes that are not listed: {listed(unknown, 50)}"
        )
    survey.notes.dropped += some(loops, "link", "from a node to itself")
    joined = [f"{name} = {node}" for name, node in meant.items() if node not in (None, name)]
    survey.notes.merged += some(joined, "other name", "of a listed node")
    return kept


@lru_cache(maxsize=64)
def _kind(name: str) -> str:
    name = name.strip().lower()
    return (
        "wifi"
        if "wifi" in name
        else "vpn"
        if any(t in name for t in _TUNNELS)
        else _SAME_KIND.get(name, name)
    )


def _of_wanted_kinds(reports: list[Report], form: str, asked: Sequence[str], notes: Notes) -> list[Report]:
    counts = Counter(_kind(report.kind) for report in reports)
    if asked:
        wanted = set(counts) if "all" in asked else {_kind(name) for name in asked}
    else:
        wanted = {"wifi", "untyped"} if form == "meshviewer" else set(counts) - {"vpn"}
    left = [kind for kind in counts if kind not in wanted]
    tally = ", ".join(f"{counts[kind]:,} of type {shown(kind)}" for kind in left[:10])
    if len(left) == len(counts):
        kinds = "only VPN links" if left == ["vpn"] else f"no links of type {listed(asked or ['wifi'])}"
        raise InputError(f"there are {kinds} ({tally}); include them with --link-types all")
    if left:
        total = sum(counts[kind] for kind in left)
        notes.dropped.append(f"{counted(total, 'link')} by type ({tally}); --link-types all keeps them")
    return [report for report in reports if _kind(report.kind) in wanted]


def _with_costs_read(reports: list[Report], metric: Metric | None, notes: Notes) -> list[Report]:
    if metric is None and any(report.cost is not None for report in reports):
        notes.dropped.append("the links' cost or weight, whose meaning is unknown; --metric gives it one")
    if metric in (None, "none"):
        return reports

    def read(report: Report) -> Report:
        cost = measure(report.cost, "cost", report.place)
        if metric == "mbps":
            return report if report.mbps is not None else report._replace(mbps=cost)
        return (
            report._replace(etx=report.etx or cost)
            if metric == "etx"
            else report._replace(quality=report.quality or cost)
        )

    return [read(report) for report in reports]


def _full_quality(reports: list[Report], notes: Notes) -> float:
    """The quality of a perfect link: 1, or 100 or 255 where most are above 1."""
    values = [q for report in reports for q in (report.quality, report.quality_back) if q]
    full = 1 if sum(q > 1 for q in values) * 2 <= len(values) else 100 if max(values) <= 100 else 255
    if full > 1:
        notes.assume(f"link quality is on a scale of 0 to {full}")
    if any(q > full for q in values):
        notes.assume(f"a link quality above {full} counts as {full}")
    return full


def _with_rates(reports: list[Report], options: Options, notes: Notes) -> list[Report]:
    """Each report with `mbps` and `mbps_back` filled in where they can be."""
    best, full = options.best_mbps, _full_quality(reports, notes)

    def by_quality(quality: float) -> float:
        notes.assume(f"a link's rate is {best:g} Mb/s × its quality, on every channel (--best-mbps)")
        return float(f"{best * min(1, quality / full):.4g}")

    def rated(report: Report) -> Report:
        if report.mbps is not None:
            return report
        if report.etx:
            notes.assume(f"a link's rate is {best:g} Mb/s ÷ its ETX, on every channel (--best-mbps)")
            mbps = 0.0 if report.etx >= UNUSABLE_ETX else float(f"{best / max(1, report.etx):.4g}")
            return report._replace(mbps=mbps)
        if 0 in (report.quality, report.quality_back, report.etx):
            notes.assume(
                "a quality or ETX of 0 is unreported; the other direction's stands in, if it has one"
            )
        return report._replace(
            mbps=by_quality(report.quality) if report.quality else None,
            mbps_back=by_quality(report.quality_back) if report.quality_back else None,
        )

    return [rated(report) for report in reports]


def _merged(reports: list[Report], notes: Notes) -> list[Link]:
    """Each direction takes its own best report or, if it has none, the best of the other direction."""
    best: dict[tuple[str, str], tuple[tuple[bool, bool, float], Report]] = {}

    def offer(report: Report, own: bool) -> None:
        mbps = top_mbps(report)
        merit = mbps is not None, own, mbps or 0.0
        pair = ends(report)
        if pair not in best or merit > best[pair][0]:
            best[pair] = merit, report

    for report in reports:
        offer(report, True)
        if not report.one_way:
            reverse = report._replace(sender=report.receiver, receiver=report.sender)
            offer(reverse, False)
            if report.mbps_back is not None:
                offer(reverse._replace(mbps=report.mbps_back), True)
                offer(report._replace(mbps=report.mbps_back), False)
    listings = Counter(ends(r) if r.one_way else tuple(sorted(ends(r))) for r in reports)
    repeated = ["–".join(pair) for pair, count in listings.items() if count > 1]
    notes.merged += some(repeated, "pair", "listed more than once, keeping the best rate in each direction")
    if one_way := sum((receiver, sender) not in best for sender, receiver in best):
        notes.assume(f"{counted(one_way, 'link')} listed one way only stay so; --undirected adds the reverse")
    return [
        Link(sender=r.sender, receiver=r.receiver, mbps=r.mbps, delay_ms=r.delay_ms, loss=r.loss)
        for _, r in best.values()
    ]
