"""What the study runs. Each experiment is some sweeps, and gives their rows with labels for the figures."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from msgspec.structs import replace

import scenarios
from emulator import sweep
from emulator.cli.common import progress_bar
from emulator.sweeps.results.rows import Row
from scenarios import InputError, Scenario

Settings = dict[str, Any]

FIRST_SEED = 5000
COMMON: Settings = {"run.tolerance": 0.05, "medium.control_channels": "all"}

PROTOCOLS = ("tuned", "link-state", "paper")
ACCESS = ("csma", "tdma", "ideal")
SETTLING: Settings = {"run.max_rounds": 800, "tdma.frames": 1}
SMALL: Settings = {"generate.nodes": 8, "generate.services": 2}
CONDITIONS: dict[str, Settings] = {
    "clean": {},
    "5 ms delay": {"medium.delay_ms": 5},
    "20% loss": {"medium.loss": 0.2},
}
SIZES = (8, 16, 32)

DELIVERY: Settings = {"protocol.floors": "priority", "tdma.framing": "802.11"}
TUNED: Settings = {"medium.access": "tdma", "run.max_rounds": 400, "tdma.frames": 10}
WIFI: Settings = {"medium.access": "csma", "protocol.name": "wifi"}
SINR: Settings = {"medium.reception": "sinr"}
CONTENDERS: dict[tuple[str, str], Settings] = {
    ("range", "tuned"): TUNED,
    ("range", "wifi"): WIFI,
    ("sinr", "tuned"): TUNED | SINR,
    ("sinr", "wifi"): WIFI | SINR,
}
#: Factors on the demands. Those that an import draws are lighter than the generator's.
GENERATED_LOADS = (0.05, 0.25, 1, 4)
REAL_LOADS = (1, 4, 16)
PLANNED_M = (500, 900)
#: Only some schedules fail, so it takes this many times as many networks to see how often.
SURVIVAL_FACTOR = 4


@dataclass
class Study:
    out: Path
    networks: int
    workers: int | None
    scheduler: str | None
    export: Path | None = None

    @property
    def seeds(self) -> range:
        return range(FIRST_SEED, FIRST_SEED + self.networks)

    def rows(self, name: str, origins: Any, settings: Settings, **options: Any) -> list[Row]:
        print(name, file=sys.stderr)
        with progress_bar() as progress:
            return sweep(
                origins,
                self.out / name.replace(" ", "-"),
                overrides=COMMON | settings,
                workers=self.workers,
                scheduler=self.scheduler,
                plots=False,
                progress=progress,
                **{"seeds": self.seeds} | options,
            ).rows


def settling(study: Study) -> Iterator[Row]:
    vary = {"medium.access": ACCESS, "protocol.name": PROTOCOLS}
    for condition, settings in CONDITIONS.items():
        for row in study.rows(f"settling {condition}", "generated", SETTLING | SMALL | settings, vary=vary):
            yield row | {"panel": row["medium.access"], "line": row["protocol"], "x": condition}


def size(study: Study) -> Iterator[Row]:
    vary = {
        "medium.access": ("csma", "ideal"),
        "protocol.name": ("tuned", "link-state"),
        "generate.nodes": SIZES,
    }
    for row in study.rows("size", "generated", SETTLING, vary=vary):
        yield row | {"panel": row["medium.access"], "line": row["protocol"], "x": row["node_count"]}


def survival(study: Study) -> Iterator[Row]:
    seeds = range(FIRST_SEED, FIRST_SEED + SURVIVAL_FACTOR * study.networks)
    vary = {"network.interference_m": PLANNED_M}
    for row in study.rows("survival", "generated", DELIVERY | TUNED | SINR, vary=vary, seeds=seeds):
        yield row | {"panel": "sinr", "line": "tuned", "x": row["network.interference_m"]}


def generated(study: Study) -> Iterator[Row]:
    meshes = [scenarios.generate(seed=seed) for seed in study.seeds]
    return _delivery(study, "generated", meshes, GENERATED_LOADS)


def real(study: Study) -> Iterator[Row]:
    """The largest radio island among the nodes that have a position. Each seed draws other services."""
    try:
        document = json.loads(study.export.read_bytes())
        document["nodes"] = [node for node in document["nodes"] if node.get("location")]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{study.export} is no meshviewer.json: {error!r}") from error
    with TemporaryDirectory() as folder:
        (located := Path(folder, study.export.name)).write_text(json.dumps(document), encoding="utf-8")
        meshes = [scenarios.import_file(located, seed=seed, on_note=lambda _: None) for seed in study.seeds]
    return _delivery(study, "real", meshes, REAL_LOADS)


def _delivery(study: Study, name: str, meshes: Sequence[Scenario], loads: Sequence[float]) -> Iterator[Row]:
    cases = {}
    for seed, mesh in zip(study.seeds, meshes, strict=True):
        for load in loads:
            services = tuple(replace(s, demand_mbps=load * s.demand_mbps) for s in mesh.services)
            case = replace(mesh, name=f"{name}-{seed}-x{load}", services=services)
            cases[case.name] = case, load
    origins = [case for case, _ in cases.values()]
    for (reception, label), settings in CONTENDERS.items():
        for row in study.rows(
            f"{name} {reception} {label}", origins, DELIVERY | settings, seeds=[FIRST_SEED]
        ):
            case, load = cases[row["scenario"]]
            demands = {service.id: service.demand_mbps for service in case.services}
            yield row | {"panel": reception, "line": label, "x": load, "demands": demands}
