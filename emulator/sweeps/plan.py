"""From what was asked for to the list of runs. Bad input is refused here, before anything runs."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import Any

import scenarios
from emulator.preflight import choose_protocol
from emulator.sweeps.axes import Vary, read_axes, typed_values
from emulator.sweeps.folder import Manifest, Point
from emulator.sweeps.provenance import Source, digest, installation, user_sources
from emulator.sweeps.workers.worker import Job
from protocols.agent import Agent
from protocols.catalogue import BUILT_IN, find_protocol
from scenarios import InputError, Scenario
from scenarios.files.overrides import Overrides, override_pairs
from scenarios.files.wording import shown

MAX_POINTS = 10_000
MAX_RUNS = 100_000
PROTOCOL = "protocol.name"

Origin = str | Path | Scenario


@dataclass
class Plan:
    manifest: Manifest
    #: The resolved scenarios, by their points' ids.
    texts: dict[str, str] = field(default_factory=dict)
    #: By the name of each protocol that the caller named.
    sources: dict[str, dict[str, Source]] = field(default_factory=dict)

    def job(self, point: Point, seed: int) -> Job:
        return Job(
            run=point.run(seed),
            scenario=self.texts[point.id],
            seed=seed,
            protocol=point.protocol,
            sources=self.sources.get(point.protocol, {}),
            installation=self.manifest.installation,
        )


def make_plan(
    origins: Sequence[Origin],
    vary: Vary,
    seeds: int | Iterable[int],
    overrides: Overrides,
    protocol: str | type[Agent] | None,
) -> Plan:
    axes, seed_list = read_axes(vary), _seed_list(seeds)
    _check_size(len(origins) * math.prod(map(len, axes.values())), len(seed_list))
    fixed = _fixed_settings(overrides, protocol, axes)
    bases = [_load(origin, fixed) for origin in origins]
    typed = {key: typed_values(key, values, bases) for key, values in axes.items()}
    plan = Plan(Manifest(varied=list(axes), seeds=seed_list, installation=installation(), points=[]))
    for name in _named_protocols(bases, fixed, typed):
        plan.sources[name] = _sources_of(name)
    choices = [list(zip(axes[key], typed[key], strict=True)) for key in axes]
    for label, origin in zip(_labels(origins, bases), origins, strict=True):
        for choice in product(*choices):
            given = dict(zip(axes, (given for given, _ in choice), strict=True))
            _add_point(plan, label, origin, fixed | given, [value for _, value in choice])
    if all(point.failure for point in plan.manifest.points):
        first = plan.manifest.points[0]
        raise InputError(f"{first.scenario}: {first.failure}")
    return plan


def _seed_list(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        if type(seeds) is not int or not 1 <= seeds <= MAX_RUNS:
            raise InputError(f"--seeds must be a whole number from 1 to {MAX_RUNS:,}, not {shown(seeds)}")
        return list(range(1, seeds + 1))
    listed = list(islice(seeds, MAX_RUNS + 1))
    if not listed or any(type(s) is not int or not 0 <= s < 2**63 for s in listed):
        raise InputError(f"seeds must be whole numbers from 0 to 2**63 - 1, not {shown(listed)}")
    return sorted(set(listed))


def _check_size(points: int, seeds: int) -> None:
    if points == 0:
        raise InputError("a sweep needs at least one scenario")
    if points > MAX_POINTS or points * seeds > MAX_RUNS:
        raise InputError(
            f"{points:,} points and {points * seeds:,} runs are past the limits of {MAX_POINTS:,} points "
            f"and {MAX_RUNS:,} runs; split the sweep"
        )


def _fixed_settings(
    overrides: Overrides, protocol: str | type[Agent] | None, varied: Iterable[str]
) -> dict[str, object]:
    fixed = dict(override_pairs(overrides))
    if protocol is not None:
        fixed[PROTOCOL] = protocol if isinstance(protocol, str) else _importable_name(protocol)
    for key in varied:
        if key in fixed:
            raise InputError(f"{key} is both fixed and varied; give it only to --vary, or not there")
    return fixed


def _importable_name(agent: type[Agent]) -> str:
    if agent.__module__ == "__main__" or "." in agent.__qualname__:
        raise InputError(
            f"the workers cannot import {agent.__qualname__}; define it at the top of a module of its own"
        )
    return f"{agent.__module__}:{agent.__qualname__}"


def _load(origin: Origin, fixed: dict[str, object]) -> Scenario:
    """With the fixed settings, unless those make sense only together with the varied ones."""
    if isinstance(origin, Scenario):
        return scenarios.validate(origin)
    try:
        return scenarios.load(origin, fixed)
    except InputError as error:
        try:
            return scenarios.load(origin)
        except InputError:
            raise error from None


def _labels(origins: Sequence[Origin], bases: Sequence[Scenario]) -> list[str]:
    """Each scenario's name or, where two share one, its file."""
    names = Counter(base.name for base in bases)
    labels = [
        base.name if names[base.name] == 1 or isinstance(origin, Scenario) else str(origin)
        for origin, base in zip(origins, bases, strict=True)
    ]
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"the scenario {shown(twice[0])} is there twice; drop one, or give it another name")
    return labels


def _named_protocols(
    bases: Sequence[Scenario], fixed: dict[str, object], typed: dict[str, list[Any]]
) -> list[str]:
    """Only these may be imported. Without any, each file must ask for a built-in protocol."""
    named = typed_values(PROTOCOL, [fixed[PROTOCOL]], bases) if PROTOCOL in fixed else typed.get(PROTOCOL, [])
    for base in bases:
        if not named and base.protocol.name not in BUILT_IN:
            choose_protocol(base, None)
    return [name for name in named if name is not None]


def _sources_of(protocol: str) -> dict[str, Source]:
    try:
        with redirect_stdout(sys.stderr):
            find_protocol(protocol)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"protocol {protocol!r} cannot be imported: {error!r}") from error
    return {} if protocol in BUILT_IN else user_sources(protocol.partition(":")[0])


def _add_point(
    plan: Plan, label: str, origin: Origin, settings: dict[str, object], values: list[Any]
) -> None:
    points = plan.manifest.points
    try:
        scenario = (
            scenarios.override(origin, settings)
            if isinstance(origin, Scenario)
            else scenarios.load(origin, settings)
        )
        name = scenario.protocol.name
        choose_protocol(scenario, name if name in plan.sources else None)
    except InputError as error:
        name = digest(label, values)
        points.append(Point(scenario=label, values=values, id=name, code=name, failure=str(error)))
        return
    text = scenarios.dumps(scenario, resolved=True)
    own = {module: source.text for module, source in plan.sources.get(name, {}).items()}
    code = digest(plan.manifest.installation, own)
    points.append(
        Point(
            scenario=label,
            values=values,
            id=digest(text),
            code=code,
            protocol=name,
            nodes=len(scenario.nodes),
        )
    )
    plan.texts[points[-1].id] = text
