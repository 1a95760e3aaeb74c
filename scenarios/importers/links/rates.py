"""One directed link each way, with a rate.

A rate is the stated one, or the best rate / ETX, or the best rate × quality. An ETX or quality of 0 says
nothing. A stated `loss` lowers a stated rate. The best rate is `best_mbps` by radio and
`cable_mbps` by cable.
"""

from collections import Counter

from scenarios.errors import InputError
from scenarios.files.wording import counted
from scenarios.importers.options import Options
from scenarios.importers.survey import Notes, Report, ends, pair_names, some
from scenarios.model import Link

#: Routing daemons give a dead link an ETX of 4096 or more; one frame in a hundred is as good as dead.
UNUSABLE_ETX = 100.0


def directed_links(reports: list[Report], options: Options, notes: Notes) -> list[Link]:
    """A link whose `mbps` is None had no report."""
    full = _full_quality(reports, notes)
    reports = [_rated(report, full, options, notes) for report in reports]
    if options.directed is not None:
        reports = [report._replace(one_way=options.directed) for report in reports]
    links = _merged(reports, notes)
    listings = Counter(ends(r) if r.one_way else tuple(sorted(ends(r))) for r in reports)
    repeated = ["–".join(pair) for pair, count in listings.items() if count > 1]
    notes.merged += some(
        repeated, "pair", "listed more than once, keeping a cable or else the best rate in each direction"
    )
    return links


def with_loss(reports: list[Report], notes: Notes) -> list[Report]:
    """A link that loses a share of its frames carries that much less. An ETX or quality has loss in it."""

    def lowered(report: Report) -> Report:
        if report.loss is None:
            return report
        share = 1 - report.loss
        if isinstance(report.mbps, tuple):
            return report._replace(mbps=tuple(float(f"{mbps * share:.12g}") for mbps in report.mbps))
        if report.mbps is not None or not share:
            return report._replace(mbps=float(f"{(report.mbps or 0) * share:.12g}"))
        return report if report.etx or report.quality else report._replace(quality=share)

    if any(report.loss for report in reports):
        notes.assume(
            "a link with a loss carries that share less, unless its ETX or quality gives its rate, and loses "
            "that share of control frames"
        )
    if any(report.delay_ms for report in reports):
        notes.assume("a link's delay_ms delays control frames only, and changes no rate")
    return list(map(lowered, reports))


def usable(links: list[Link], notes: Notes) -> list[Link]:
    dead, reason = pair_names(e for e in links if top_mbps(e) == 0), f"an ETX of {UNUSABLE_ETX:g} or more"
    notes.dropped += some(dead, "link", f"with a rate of 0 or {reason}, as unusable")
    if kept := [link for link in links if top_mbps(link) != 0]:
        return kept
    raise InputError(
        f"no link is usable: each has a rate of 0 or {reason}; if the costs are not ETX, say so with --metric"
    )


def top_mbps(link: Link | Report) -> float | None:
    """The rate on the best channel."""
    return max(link.mbps) if isinstance(link.mbps, tuple) else link.mbps


def _full_quality(reports: list[Report], notes: Notes) -> float:
    """The quality of a perfect link: 1, or 100 or 255 where most are above 1."""
    values = [q for report in reports for q in (report.quality, report.quality_back) if q]
    full = 1 if sum(q > 1 for q in values) * 2 <= len(values) else 100 if max(values) <= 100 else 255
    if full > 1:
        notes.assume(f"link quality is on a scale of 0 to {full}")
    if any(q > full for q in values):
        notes.assume(f"a link quality above {full} counts as {full}")
    return full


def _rated(report: Report, full: float, options: Options, notes: Notes) -> Report:
    """The report with `mbps` and `mbps_back` filled in where they can be."""
    if report.mbps is not None:
        return report._replace(mbps=top_mbps(report)) if report.wired else report

    def rate(share: float, rule: str) -> float:
        best = options.cable_mbps if report.wired else options.best_mbps
        notes.assume(
            f"a cable carries {best:g} Mb/s each way, less if it reports loss (--cable-mbps)"
            if report.wired
            else f"a link's rate is {best:g} Mb/s {rule}, on every channel (--best-mbps)"
        )
        return float(f"{best * min(1, share):.4g}")

    if report.etx:
        mbps = rate(1 / report.etx, "÷ its ETX") if report.etx < UNUSABLE_ETX else 0.0
        return report._replace(mbps=mbps, rate_is="guessed" if report.wired else "estimated")
    if 0 in (report.quality, report.quality_back, report.etx):
        notes.assume("a quality or ETX of 0 is unreported; the other direction's stands in, if it has one")
    there, back = (
        rate(q / full, "× its quality") if q else None for q in (report.quality, report.quality_back)
    )
    back = back or report.mbps_back
    unreported = there is None and back is None
    if report.wired and unreported:
        there = rate(1, "")
    return report._replace(
        mbps=there, mbps_back=back, rate_is="guessed" if report.wired or unreported else "estimated"
    )


def _merged(reports: list[Report], notes: Notes) -> list[Link]:
    """Each direction takes a working cable, or its own best report, or the best of the other direction."""
    best: dict[tuple[str, str], tuple[tuple[bool, bool, bool, float], Report]] = {}

    def offer(report: Report, own: bool) -> None:
        mbps = top_mbps(report)
        merit = report.wired and mbps != 0, mbps is not None, own, mbps or 0.0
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
    if one_way := sum((receiver, sender) not in best for sender, receiver in best):
        notes.assume(f"{counted(one_way, 'link')} listed one way only stay so; --undirected adds the reverse")
    return [
        Link(
            sender=r.sender,
            receiver=r.receiver,
            mbps=r.mbps,
            delay_ms=r.delay_ms,
            loss=r.loss,
            wired=r.wired,
            rate_is=r.rate_is,
        )
        for _, r in best.values()
    ]
