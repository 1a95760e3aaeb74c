"""A routing protocol's link cost, read as an ETX, a quality or a rate."""

import math

from scenarios.importers.formats.attributes import measure
from scenarios.importers.survey import Metric, Notes, Report

#: olsrd keeps an ETX in 1024ths, and gives a dead link an ETX of 4096.
_ETX_UNIT, _DEAD_ETX = 1024, 4096
#: The greatest link metric of OLSRv2 (RFC 7181), which a link has until it is measured.
_DEAD_DAT = 0xFFFF00
#: olsrd2's cost of a link that loses nothing and whose speed it does not know. Loss raises it.
_NO_SPEED_DAT = 2**21
#: No ETX is below that of Ethernet under `etx_ffeth`.
_LEAST_ETX = 0.099


def with_costs_read(reports: list[Report], metric: Metric | None, notes: Notes) -> list[Report]:
    if metric is None and any(report.cost is not None for report in reports):
        notes.dropped.append("the links' cost or weight, whose meaning is unknown; --metric gives it one")
    if metric not in (None, "none"):
        reports = [_read(report, metric, notes) for report in reports]
    reports = _undivided(reports, notes)
    if _in_1024ths([report.etx for report in reports if report.etx]):
        notes.assume(f"the costs are ETX × {_ETX_UNIT}, as olsrd keeps them")
        reports = [report._replace(etx=report.etx and report.etx / _ETX_UNIT) for report in reports]
    if any(_marks_ethernet(report.etx) for report in reports):
        notes.assume("an ETX of 0.1 marks Ethernet, as in olsrd's etx_ffeth")
        reports = [r._replace(wired=True) if _marks_ethernet(r.etx) else r for r in reports]
    return reports


def _read(report: Report, metric: Metric | None, notes: Notes) -> Report:
    cost = measure(report.cost, "cost", report.place)
    if metric == "etx":
        return report._replace(etx=report.etx or cost)
    if metric == "quality":
        return report if cost is None else report._replace(quality=report.quality or cost)
    if report.mbps is not None:
        return report
    if metric == "dat":
        mbps, quality = _dat(cost, notes)
        mbps_back, quality_back = _dat(measure(report.cost_back, "in_cost", report.place), notes)
        return report._replace(
            mbps=mbps, mbps_back=mbps_back, quality=quality or report.quality, quality_back=quality_back
        )
    return report._replace(mbps=cost)


def _dat(cost: float | None, notes: Notes) -> tuple[float | None, float | None]:
    """The rate in Mb/s that OLSRv2's directional airtime metric stands for, or else the quality."""
    if not cost:
        return None, None
    if cost >= _DEAD_DAT:
        return 0.0, None
    if cost >= _NO_SPEED_DAT:
        notes.assume(
            "a cost of 2²¹ or more means that olsrd2 knows no speed for the link, so its speed is "
            "unreported, and its quality is 2²¹ ÷ its cost"
        )
        return None, _NO_SPEED_DAT / cost
    notes.assume("a link's rate is 2³¹ bit/s ÷ its cost, as in OLSRv2's directional airtime metric")
    return float(f"{2**31 / max(1, cost) / 1e6:.3g}"), None


def _undivided(reports: list[Report], notes: Notes) -> list[Report]:
    """netdiff divides by 1024 even where olsrd has printed a plain ETX. It does so to all links alike."""
    costs = [report.etx for report in reports if report.etx]
    if not (tiny := sum(cost < _LEAST_ETX for cost in costs)):
        return reports
    notes.assume(
        f"an ETX below {_LEAST_ETX} was divided by {_ETX_UNIT}, as netdiff does, and is multiplied again"
    )
    limit = math.inf if 2 * tiny >= len(costs) else _LEAST_ETX
    return [r._replace(etx=r.etx * _ETX_UNIT) if r.etx and r.etx < limit else r for r in reports]


def _marks_ethernet(etx: float | None) -> bool:
    return etx is not None and _LEAST_ETX <= etx <= 0.101


def _in_1024ths(costs: list[float]) -> bool:
    """Whether each cost could be in 1024ths, and some cost is no mark of a dead link."""
    possible = all(cost >= 1000 or _marks_ethernet(cost / _ETX_UNIT) for cost in costs)
    return possible and any(cost != _DEAD_ETX and cost < _DEAD_ETX * _ETX_UNIT for cost in costs)
