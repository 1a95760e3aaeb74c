"""A run as a row of `results.csv`, and as the sample that the summary is made from."""

from typing import Any, NamedTuple

from emulator.observer.phase import HOLD_ROUNDS
from emulator.sweeps.folder import Record

_PLAIN = ("settled", "settled_round", "settled_ms", "ended", "rounds", "duration_ms")
_ACCURACY = ("error", "overload", "imbalance", "floor_scale", "slots", "collisions")
_COUNTS = ("frames", "bytes", "airtime_ms", "deliveries", "lost", "retransmissions")
_GROUPS = {
    "overhead": _COUNTS,
    "overhead_to_settle": _COUNTS,
    "value_age_ms": ("mean", "max"),
    "quiet": ("at_ms", "bytes", "idle_bytes_per_s"),
}
_BY_SERVICE = ("rates_mbps", "optimum_mbps", "delivered_mbps")
_BY_PHASE = ("settled", "rounds_to_settle", "ms_to_settle", "bytes_to_settle")

#: The columns that every sweep has. Those of services and phases follow them.
COLUMNS = (
    *_PLAIN,
    *_ACCURACY,
    *(f"{group}.{name}" for group, names in _GROUPS.items() for name in names),
    "fingerprint",
    "warnings",
)
#: What it took to settle. An unsettled run gives a lower bound for each.
COSTS = ("settled_round", "settled_ms", "bytes_to_settle", "airtime_ms_to_settle")
MEASURES = (*COSTS, "error", "total_delivered_mbps")


class Outcome(NamedTuple):
    cells: dict[str, Any]
    #: By the names in `MEASURES`. Empty for a failure.
    sample: dict[str, float | None]
    failure: str | None = None


def failed(reason: str) -> Outcome:
    return Outcome({}, {}, reason)


def outcome_of(record: Record | None) -> Outcome | None:
    """None if the record says nothing usable."""
    if record is None or record.result is None:
        return failed(record.failure) if record and record.failure else None
    try:
        return Outcome(_cells(record.result), _sample(record.result, record.tolerance))
    except (KeyError, TypeError, AttributeError, ValueError):
        return None


def _cells(result: dict[str, Any]) -> dict[str, Any]:
    cells = {name: result[name] for name in (*_PLAIN, *_ACCURACY, "fingerprint")}
    cells["warnings"] = "; ".join(result["warnings"]) or None
    for group, names in _GROUPS.items():
        cells |= {f"{group}.{name}": (result[group] or {}).get(name) for name in names}
    for group in _BY_SERVICE:
        cells |= {f"{group}.{service}": mbps for service, mbps in (result[group] or {}).items()}
    for number, phase in enumerate(result["phases"] if len(result["phases"]) > 1 else ()):
        cells |= {f"phases.{number}.{name}": phase[name] for name in _BY_PHASE}
    return cells


def _sample(result: dict[str, Any], tolerance: float) -> dict[str, float | None]:
    values = (*_costs(result, tolerance), result["error"], sum(result["delivered_mbps"].values()))
    return {name: None if v is None else float(v) for name, v in zip(MEASURES, values, strict=True)}


def _costs(result: dict[str, Any], tolerance: float) -> tuple[float | None, ...]:
    if result["settled"]:
        spent = result["overhead_to_settle"]
        return result["settled_round"], result["settled_ms"], spent["bytes"], spent["airtime_ms"]
    if result["error"] is None:  # Nothing judged the run.
        return (None,) * len(COSTS)
    if max(result["error"], result["overload"], result["imbalance"]) <= tolerance:
        # It was stopped while holding, at an unknown time after it came within the tolerance.
        return max(result["rounds"] - HOLD_ROUNDS, 0), 0, 0, 0
    # Slots are agreed after the negotiation, so their messages are no cost of settling.
    kinds = [counts for kind, counts in result["overhead"]["by_kind"].items() if not kind.startswith("slot-")]
    size, airtime_ms = (sum(counts[name] for counts in kinds) for name in ("bytes", "airtime_ms"))
    return result["rounds"], result["duration_ms"], size, airtime_ms
