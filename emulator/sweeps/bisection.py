"""Finds, by bisection, the value of a setting at which a protocol stops converging."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

import scenarios
from emulator.sweeps.axes import NUMBER, is_number
from emulator.sweeps.networks import Origin
from emulator.sweeps.plan import Plan, make_plan
from emulator.sweeps.results.rows import Row, outcome_of
from emulator.sweeps.workers.pool import LocalPool
from protocols.agent import Agent
from scenarios import InputError, Scenario
from scenarios.files.overrides import Overrides, override_pairs
from scenarios.files.wording import shown

if TYPE_CHECKING:
    from emulator.emulation import Progress

#: Unless a precision is given, the search ends once its two ends differ by this share of their size, or by
#: that share of the whole range, which ends a search towards zero.
_SHARE_OF_VALUE, _SHARE_OF_RANGE = 0.02, 0.001


class Probe(Struct, frozen=True, kw_only=True):
    """The runs at one value, in the order of their seeds."""

    value: float
    #: Whether every run had settled or was converging.
    converges: bool
    trends: list[str]
    #: The worst rate's relative error at the end of each run.
    errors: list[float]


class Threshold(Struct, frozen=True, kw_only=True):
    """Where convergence ends. The fields are the keys of `fairmesh threshold --json`."""

    key: str
    #: The nearest two values tried at which all runs converged, and at which one did not; None if there is
    #: no such value. `fails_at` is the smaller one if the protocol converges only at the range's high end.
    converges_at: float | None
    fails_at: float | None
    seeds: list[int]
    #: In the order in which they were tried.
    probes: list[Probe]
    #: Of the runs at the range's low end. Those that are unstable only warn of what follows from that.
    warnings: list[str]


def threshold(
    scenario: Origin | Iterable[Origin],
    find: str | Mapping[str, Sequence[float]],
    *,
    seeds: int | Iterable[int] = 3,
    overrides: Overrides = (),
    protocol: str | type[Agent] | None = None,
    precision: float | None = None,
    workers: int | None = None,
    progress: "Progress | None" = None,
    on_probe: Callable[[Probe], None] | None = None,
) -> Threshold:
    """Bisect a numeric setting for the value at which the protocol stops converging.

    `find` is `"medium.delay_ms=0:200"` or `{"medium.delay_ms": (0, 200)}`. A value passes if the `trend` of
    every seed's run is `settled` or `converging`. The search ends when a value that passes and one that
    fails are within `precision` of each other, or by default within 2%. The other arguments are `sweep`'s.
    """
    key, low, high = _read_range(find)
    if precision is not None and not (is_number(precision) and 0 < precision < math.inf):
        raise InputError(f"--precision must be a number above 0, not {shown(precision)}")
    origins = [scenario] if isinstance(scenario, str | Path | Scenario) else list(scenario)
    fixed, seeds = dict(override_pairs(overrides)), list(seeds) if isinstance(seeds, Iterable) else seeds
    if key in fixed:
        raise InputError(f"{key} is given to both --set and --find; give it only to --find")

    def plan_at(value: float) -> Plan:
        try:
            return _judged(make_plan(origins, {key: [value]}, seeds, fixed, protocol), value)
        except InputError as error:
            raise InputError(str(error).replace("--vary", "--find")) from None

    plan_at(high)  # Both ends are checked before anything runs.
    seed_list, whole = plan_at(low).manifest.seeds, _takes_whole_numbers(plan_at, low, high)
    probes: list[Probe] = []
    warned: dict[float, list[str]] = {}

    def probe(value: float) -> Probe:
        rows = _run(plan_at(value), pool, f"{key} = {value:g}", progress)
        warned[value] = list(dict.fromkeys(row["warnings"] for row in rows if row["warnings"]))
        trends, errors = ([row[column] for row in rows] for column in ("trend", "error"))
        converges = set(trends) <= {"settled", "converging"}
        probes.append(Probe(value=value, converges=converges, trends=trends, errors=errors))
        if on_probe:
            on_probe(probes[-1])
        return probes[-1]

    with closing(LocalPool(workers)) as pool:
        good, bad = bisect(lambda value: probe(value).converges, low, high, precision, whole)
    return Threshold(
        key=key, converges_at=good, fails_at=bad, seeds=seed_list, probes=probes, warnings=warned[low]
    )


def bisect(
    passes: Callable[[float], bool], low: float, high: float, precision: float | None, whole: bool
) -> tuple[float | None, float | None]:
    """A value that passes and one that fails, close to each other. If both ends agree, one is None."""
    at_low, at_high = passes(low), passes(high)
    if at_low == at_high:
        return (high, None) if at_low else (None, low)
    good, bad = (low, high) if at_low else (high, low)
    while (gap := abs(bad - good)) > (
        precision or max(_SHARE_OF_VALUE * min(abs(good), abs(bad)), _SHARE_OF_RANGE * (high - low))
    ):
        # A round number near the middle is easier to read, and to type again.
        middle = _plain(round((good + bad) / 2, 0 if whole else -math.floor(math.log10(gap / 4))))
        if middle in (good, bad):
            break
        good, bad = (middle, bad) if passes(middle) else (good, middle)
    return good, bad


def _read_range(find: str | Mapping[str, Sequence[float]]) -> tuple[str, float, float]:
    text = (
        find if isinstance(find, str) else " ".join(f"{k}={':'.join(map(str, v))}" for k, v in find.items())
    )
    if not (found := re.fullmatch(f"([^=]+)={NUMBER}:{NUMBER}", text)):
        raise InputError(f"--find {shown(text)}: write TABLE.KEY=LOW:HIGH, such as medium.delay_ms=0:200")
    key, low, high = found[1].strip(), _plain(float(found[2])), _plain(float(found[3]))
    if low >= high:
        raise InputError(f"--find {key}: LOW must be below HIGH, and {low:g} is not below {high:g}")
    return key, low, high


def _plain(value: float) -> float:
    """A whole number as an `int`, which every numeric setting takes."""
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else value


def _takes_whole_numbers(plan_at: Callable[[float], Plan], low: float, high: float) -> bool:
    if low % 1 or high % 1:
        return False
    try:
        plan_at(low + 0.5)
    except InputError:
        return True
    return False


def _judged(plan: Plan, value: float) -> Plan:
    """Refuses a plan with a run that cannot start, or whose trend would mean nothing."""
    if failed := [point.failure for point in plan.manifest.points if point.failure]:
        raise InputError(f"at {value:g}: {failed[0]}")
    for name, text in plan.texts.items():
        scenario = scenarios.loads(text, files=plan.attached[name])
        if not scenario.run.optimum:
            raise InputError("convergence is judged against the optimum; leave run.optimum on")
        if scenario.dynamics.active:
            raise InputError(
                "nothing converges on a mesh with [dynamics]; `fairmesh sweep` shows how well it is followed"
            )
    return plan


def _run(plan: Plan, pool: LocalPool, place: str, progress: "Progress | None") -> list[Row]:
    jobs, rows = list(plan.jobs()), dict[str, Row]()
    records = pool.records(jobs)
    for done in range(len(jobs)):
        if progress:
            progress(f"{place}: {done} of {len(jobs)} runs", done, len(jobs))
        record = next(records)
        if record.failure:
            seed = next(job.seed for job in jobs if job.run == record.run)
            raise InputError(f"the run at {place}, seed {seed}, failed: {record.failure}")
        rows[record.run] = outcome_of(record)
        if rows[record.run].get("trend") is None:
            raise InputError("this protocol does not aim at the optimum, so it has no convergence to judge")
    return [rows[job.run] for job in jobs]
