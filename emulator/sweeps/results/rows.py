"""A run as a row of `results.csv`.

A result may lack any figure: an earlier release did not report it, or the protocol has no such thing.
"""

import math
import statistics
from contextlib import suppress
from typing import Any

from emulator.observer.phase import HOLD_ROUNDS
from emulator.sweeps.folder import Record

Row = dict[str, Any]

_COUNTS = ("frames", "bytes", "airtime_ms", "deliveries", "lost", "retransmissions")
#: Paths into the result.
_COPIED = (
    *("settled", "settled_round", "settled_ms", "trend", "ended", "rounds", "duration_ms"),
    *("error", "overload", "imbalance", "floor_scale", "slots", "collisions"),
    *(f"{group}.{name}" for group in ("overhead", "overhead_to_settle") for name in _COUNTS),
    *("value_age_ms.mean", "value_age_ms.max", "quiet.at_ms", "quiet.bytes", "quiet.idle_bytes_per_s"),
    *("tracking.share", "fingerprint"),
)
_BY_SERVICE = ("rates_mbps", "optimum_mbps", "delivered_mbps", "first_data_ms")
_TRACKED = ("share", "below_floor_ms")
_BY_PHASE = ("settled", "rounds_to_settle", "ms_to_settle", "bytes_to_settle")
#: What the services got.
_DELIVERY = (
    *("total_delivered_mbps", "delivered_utility", "starved", "floors_met"),
    *("median_latency_ms", "worst_latency_ms", "all_first_data_ms"),
)
#: Of a run whose data flowed all along, beside `tracking.share`.
_FOLLOWING = ("worst_below_floor_ms", "control_bytes_per_s")

#: What it took to settle. The column `at_least.NAME` has that or, for an unsettled run, a lower bound.
COSTS = ("settled_round", "settled_ms", "frames_to_settle", "bytes_to_settle", "airtime_ms_to_settle")
_SPENT = ("frames", "bytes", "airtime_ms")
_BOUNDS = tuple(f"at_least.{name}" for name in COSTS)
#: The columns that every sweep has. Those of services and phases follow them.
COLUMNS = (*_COPIED, "warnings", "feasible", *_DELIVERY, *_FOLLOWING, *_BOUNDS)
#: What is averaged over the seeds, and its column.
MEASURES = dict(zip(COSTS, _BOUNDS, strict=True)) | {
    name: name for name in ("error", *_DELIVERY, "quiet.at_ms", "tracking.share", *_FOLLOWING)
}
#: The times and amounts of traffic. They differ between runs by factors, so they get geometric means too.
SKEWED = (
    *COSTS,
    *("median_latency_ms", "worst_latency_ms", "all_first_data_ms", "quiet.at_ms", "control_bytes_per_s"),
)


def outcome_of(record: Record | None) -> Row:
    """The run's `status`, and its figures or its `failure`. A record that cannot be used leaves it to do."""
    if record and record.failure:
        return {"status": "failed", "failure": record.failure}
    if record and record.result:
        with suppress(KeyError, TypeError, AttributeError, ValueError):
            row = _cells(record.result) | _delivery(record.result, record) | _tracking(record.result)
            row |= zip(_BOUNDS, _costs(record.result, record), strict=True)
            if all(isinstance(row[column], int | float | None) for column in MEASURES.values()):
                return row | {"status": "finished"}
    return {"status": "pending"}


def _at(value: Any, *path: str) -> Any:
    for key in path:
        value = None if value is None else value.get(key)
    return value


def _cells(result: dict[str, Any]) -> dict[str, Any]:
    cells = {name: _at(result, *name.split(".")) for name in _COPIED}
    cells["warnings"] = "; ".join(result["warnings"]) or None
    for group in _BY_SERVICE:
        cells |= {f"{group}.{service}": value for service, value in (result.get(group) or {}).items()}
    phases = result.get("phases") or []
    for number, phase in enumerate(phases if len(phases) > 1 else ()):
        cells |= {f"phases.{number}.{name}": phase.get(name) for name in _BY_PHASE}
    return cells


def _delivery(result: dict[str, Any], record: Record) -> dict[str, Any]:
    """Over the services that are on, and have a route, at the end."""
    last = (result.get("phases") or [{}])[-1]
    idle = {*last.get("stopped", ()), *(result.get("cut_off") or ())}
    mbps = {service: rate for service, rate in result["delivered_mbps"].items() if service not in idle}
    traffic = [_at(result, "traffic", "services", service) for service in mbps]
    floors = [gamma >= 1 - record.tolerance for t in traffic if (gamma := _at(t, "gamma")) is not None]
    latencies = [latency for t in traffic if (latency := _at(t, "latency_ms"))]
    first = [_at(result, "first_data_ms", service) for service in mbps]
    starved, weights = sum(rate <= 0 for rate in mbps.values()), record.weights
    feasible = _is_feasible(result, record.tolerance)
    has_utility = mbps and not starved and feasible is not False
    return {
        "feasible": feasible,
        "total_delivered_mbps": math.fsum(result["delivered_mbps"].values()),
        "delivered_utility": (
            math.fsum(weights[s] * math.log(mbps[s]) for s in mbps) if weights and has_utility else None
        ),
        "starved": starved,
        "floors_met": statistics.fmean(floors) if floors else None,
        "median_latency_ms": statistics.median(each["median"] for each in latencies) if latencies else None,
        "worst_latency_ms": max((each["p99"] for each in latencies), default=None),
        "all_first_data_ms": None if None in first else max(first, default=None),
    }


def _is_feasible(result: dict[str, Any], tolerance: float) -> bool | None:
    """Whether the last rates and flows keep the constraints. Those that do not can beat the optimum."""
    optimum = result.get("optimum_mbps") or {}
    allocates = result.get("error") is not None if optimum else result.get("protocol") != "wifi"
    if not allocates or result.get("overload") is None:
        return None
    floors = {service: min(result["floors_mbps"][service], best) for service, best in optimum.items()}
    has_floors = all(result["rates_mbps"][s] >= (1 - tolerance) * floor for s, floor in floors.items())
    return has_floors and bool(max(result["overload"], result["imbalance"]) <= tolerance)


def _tracking(result: dict[str, Any]) -> dict[str, Any]:
    if not result.get("tracking"):
        return dict.fromkeys(_FOLLOWING)
    services = result["tracking"]["services"]
    return {
        "worst_below_floor_ms": max((each["below_floor_ms"] for each in services.values()), default=None),
        "control_bytes_per_s": result["tracking"]["control_bytes_per_s"],
        **{f"tracking.services.{s}.{name}": each[name] for s, each in services.items() for name in _TRACKED},
    }


def _costs(result: dict[str, Any], record: Record) -> tuple[float | None, ...]:
    if record.changing:
        return (None,) * len(COSTS)
    if result.get("settled"):
        spent = (_at(result, "overhead_to_settle", name) for name in _SPENT)
        return result["settled_round"], result["settled_ms"], *spent
    if least := result.get("least_to_settle"):
        return tuple(least[name] for name in ("round", "ms", *_SPENT))
    if result.get("error") is None or not result.get("rounds"):  # Nothing judged the run.
        return (None,) * len(COSTS)
    # The rest serves for results of release 0.2 and before, which lack `least_to_settle`.
    if max(result[name] or 0 for name in ("error", "overload", "imbalance")) <= record.tolerance:
        # It was stopped while holding, at an unknown time after it came within the tolerance.
        return max(result["rounds"] - HOLD_ROUNDS, 0), 0, 0, 0, 0
    # Messages about slots are no cost of settling.
    kinds = [counts for kind, counts in result["overhead"]["by_kind"].items() if not kind.startswith("slot-")]
    return result["rounds"], result["duration_ms"], *(sum(each[name] for each in kinds) for name in _SPENT)
