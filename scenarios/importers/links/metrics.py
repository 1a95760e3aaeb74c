"""A routing protocol's link cost, read as an ETX, a quality or a rate."""

from scenarios.importers.formats.attributes import measure
from scenarios.importers.survey import Metric, Notes, Report

#: olsrd keeps an ETX in 1024ths, and gives a dead link an ETX of 4096.
_ETX_UNIT, _DEAD_ETX = 1024, 4096
#: The greatest link metric of OLSRv2 (RFC 7181), which a link has until it is measured.
_DEAD_DAT = 0xFFFF00


def with_costs_read(reports: list[Report], metric: Metric | None, notes: Notes) -> list[Report]:
    if metric is None and any(report.cost is not None for report in reports):
        notes.dropped.append("the links' cost or weight, whose meaning is unknown; --metric gives it one")
    if metric == "dat":
        notes.assume("a link's rate is 2³¹ bit/s ÷ its cost, as in OLSRv2's directional airtime metric")
    if metric not in (None, "none"):
        reports = [_read(report, metric) for report in reports]
    if _in_1024ths([report.etx for report in reports if report.etx]):
        notes.assume(f"the costs are ETX × {_ETX_UNIT}, as olsrd keeps them")
        reports = [report._replace(etx=report.etx and report.etx / _ETX_UNIT) for report in reports]
    if any(_marks_ethernet(report.etx) for report in reports):
        notes.assume("an ETX of 0.1 marks Ethernet, as in olsrd's etx_ffeth")
        reports = [r._replace(wired=True) if _marks_ethernet(r.etx) else r for r in reports]
    return reports


def _read(report: Report, metric: Metric | None) -> Report:
    cost = measure(report.cost, "cost", report.place)
    if metric == "etx":
        return report._replace(etx=report.etx or cost)
    if metric == "quality":
        return report if cost is None else report._replace(quality=report.quality or cost)
    if report.mbps is not None:
        return report
    if metric == "dat":
        back = measure(report.cost_back, "in_cost", report.place)
        return report._replace(mbps=_dat_mbps(cost), mbps_back=_dat_mbps(back))
    return report._replace(mbps=cost)


def _dat_mbps(cost: float | None) -> float | None:
    if not cost:
        return None
    return 0.0 if cost >= _DEAD_DAT else float(f"{2**31 / max(1, cost) / 1e6:.3g}")


def _marks_ethernet(etx: float | None) -> bool:
    return etx is not None and 0.099 <= etx <= 0.101


def _in_1024ths(costs: list[float]) -> bool:
    """Whether each cost could be in 1024ths, and some cost is no mark of a dead link."""
    possible = all(cost >= 1000 or _marks_ethernet(cost / _ETX_UNIT) for cost in costs)
    return possible and any(cost != _DEAD_ETX and cost < _DEAD_ETX * _ETX_UNIT for cost in costs)
