"""From what was asked for to the list of runs. Bad input is refused here, before anything runs."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any

import scenarios
from emulator.preflight import choose_protocol
from emulator.recording.sources import Source, protocol_sources
from emulator.sweeps.axes import MAX_POINTS, Vary, plain_value, read_axes, typed_values
from emulator.sweeps.folder import Manifest, Point
from emulator.sweeps.networks import GENERATE, GENERATED, Origin, Settings, Template
from emulator.sweeps.provenance import digest, installation
from emulator.sweeps.workers.worker import Job
from protocols.agent import Agent
from protocols.catalogue import BUILT_IN
from scenarios import InputError, Scenario
from scenarios.files.attachments import portable
from scenarios.files.overrides import Overrides, override_pairs
from scenarios.files.wording import shown

MAX_RUNS = 100_000
PROTOCOL = "protocol.name"


@dataclass
class Plan:
    manifest: Manifest
    #: By the name of each protocol that the caller named. No other may be imported.
    sources: dict[str, dict[str, Source]]
    #: The resolved scenarios, by their files in the folder.
    texts: dict[str, str] = field(default_factory=dict)
    #: By those files too: the link traces and movement files that they name. Each name holds a hash of the
    #: content, so a scenario's text covers them.
    attached: dict[str, dict[str, bytes]] = field(default_factory=dict)
    #: All of those, each once.
    files: dict[str, bytes] = field(default_factory=dict)

    def jobs(self, but: Container[str] = ()) -> Iterator[Job]:
        for run, point, seed in {each[0]: each for each in self.manifest.runs()}.values():
            if run not in but and not point.failure:
                text, sources = self.texts[point.file], self.sources.get(point.protocol, {})
                files = self.attached[point.file]
                yield Job(run, text, files, seed, point.protocol, sources, self.manifest.installation)

    def add(self, label: str, template: Template, settings: Settings, values: list[Any], seed: int) -> None:
        """Add a point; for a generated network, the one that `seed` draws."""
        place: Any = {"scenario": label, "values": values, "seed": seed if template.generated else None}
        try:
            scenario = portable(template.scenario(settings, seed))
            name = scenario.protocol.name
            choose_protocol(scenario, name if name in self.sources else None)
        except InputError as error:
            key = digest(label, values)
            self.manifest.points.append(Point(**place, id=key, code=key, failure=str(error)))
            return
        text = scenarios.dumps(scenario, resolved=True)
        code = digest(self.manifest.installation, {m: s.text for m, s in self.sources.get(name, {}).items()})
        point = Point(**place, id=digest(text), code=code, protocol=name, nodes=len(scenario.nodes))
        self.manifest.points.append(point)
        self.texts[point.file] = text
        self.attached[point.file] = {n: self.files.setdefault(n, data) for n, data in scenario.files.items()}


def make_plan(
    origins: Sequence[Origin],
    vary: Vary,
    seeds: int | Iterable[int],
    overrides: Overrides,
    protocol: str | type[Agent] | None,
) -> Plan:
    axes, seed_list = read_axes(vary), _seed_list(seeds)
    fixed = dict(override_pairs(overrides)) | ({PROTOCOL: plain_value(protocol)} if protocol else {})
    templates = [*map(Template, origins)]
    _check_request(templates, fixed, axes, len(seed_list))
    bases = [template.sample(fixed, seed_list[0]) for template in templates]
    typed = {key: typed_values(key, values, bases) for key, values in axes.items()}
    for key in axes:
        for value in axes[key] if key.startswith(GENERATE) else ():
            templates[0].draw(fixed | {key: value}, seed_list[0])  # Refuses a value out of bounds.
    named = typed_values(PROTOCOL, [fixed[PROTOCOL]], bases) if PROTOCOL in fixed else typed.get(PROTOCOL, [])
    for base in bases:
        if not named and base.protocol.name not in BUILT_IN:
            choose_protocol(base, None)
    manifest = Manifest(varied=list(axes), seeds=seed_list, installation=installation(), points=[])
    plan = Plan(manifest, {name: protocol_sources(name) for name in named if name is not None})
    for label, template in zip(_labels(templates, bases), templates, strict=True):
        for given, values in zip(product(*axes.values()), product(*typed.values()), strict=True):
            for seed in seed_list if template.generated else seed_list[:1]:
                plan.add(label, template, fixed | dict(zip(axes, given, strict=True)), list(values), seed)
    if not plan.texts:
        raise InputError(f"no point can run; the first: {manifest.points[0].failure}")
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


def _check_request(templates: list[Template], fixed: Settings, axes: dict[str, Any], seeds: int) -> None:
    if not templates:
        raise InputError("a sweep needs at least one scenario")
    for key in [*fixed, *axes]:
        if key in fixed and key in axes:
            raise InputError(f"{key} is both fixed and varied; give it only to --vary, or not there")
        if key.startswith(GENERATE) and not all(template.generated for template in templates):
            raise InputError(f"{key} applies only to the scenario {GENERATED!r}; sweep that one alone")
    combinations = math.prod(map(len, axes.values()))
    points = combinations * sum(seeds if template.generated else 1 for template in templates)
    if (runs := combinations * len(templates) * seeds) > MAX_RUNS or points > MAX_POINTS:
        raise InputError(
            f"{points:,} points and {runs:,} runs are past the limits of {MAX_POINTS:,} points "
            f"and {MAX_RUNS:,} runs; split the sweep"
        )


def _labels(templates: list[Template], bases: Sequence[Scenario]) -> list[str]:
    """Each scenario's name or, where two share one, its file."""
    names = Counter(base.name for base in bases)
    labels = [
        str(t.origin) if t.generated or (names[b.name] > 1 and not isinstance(t.origin, Scenario)) else b.name
        for t, b in zip(templates, bases, strict=True)
    ]
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"the scenario {shown(twice[0])} is there twice; drop one, or give it another name")
    return labels
