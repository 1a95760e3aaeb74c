"""What the slots deliver: under real interference, and beside plain Wi-Fi."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

import scenarios
from benchmarks.study.running import FIRST_SEED, Settings, Study
from emulator.sweeps.results.rows import Row
from protocols.central import solve
from scenarios import InputError, Scenario

SHARED: Settings = {"protocol.floors": "priority", "tdma.framing": "802.11", "medium.control_channels": "all"}
TUNED: Settings = {"medium.access": "csma", "run.tolerance": 0.05, "run.max_rounds": 400, "tdma.frames": 10}
WIFI: Settings = {"medium.access": "csma", "protocol.name": "wifi"}
PACED = "wifi, paced"
CONTENDERS: dict[str, Settings] = {"tuned": TUNED, "wifi": WIFI, PACED: WIFI}
#: Factors on the demands. Those that an import draws are lighter than the generator's.
GENERATED_LOADS = (0.05, 1, 4)
REAL_LOADS = (1, 4, 16)


def generated(study: Study) -> Iterator[Row]:
    meshes = [scenarios.generate(seed=seed) for seed in study.seeds()]
    return _beside_wifi(study, "generated", meshes, GENERATED_LOADS)


def real(study: Study) -> Iterator[Row]:
    """The largest radio island among the nodes that have a position. Each seed draws other services."""
    try:
        document = json.loads(study.export.read_bytes())
        document["nodes"] = [node for node in document["nodes"] if node.get("location")]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{study.export} is no meshviewer.json: {error!r}") from error
    with TemporaryDirectory() as folder:
        (located := Path(folder, study.export.name)).write_text(json.dumps(document), encoding="utf-8")
        meshes = [scenarios.import_file(located, seed=s, on_note=lambda _: None) for s in study.seeds()]
    return _beside_wifi(study, "real", meshes, REAL_LOADS)


def _beside_wifi(
    study: Study, name: str, meshes: Sequence[Scenario], loads: Sequence[float]
) -> Iterator[Row]:
    cases, facts = [], {}
    for number, mesh in enumerate(meshes):
        for load in loads:
            demands = {service.id: load * service.demand_mbps for service in mesh.services}
            cases.append(case := replace(_with_demands(mesh, demands), name=f"{name}-{number}-x{load}"))
            optimum = solve(scenarios.override(case, SHARED)).rates_mbps
            facts[case.name] = {
                "x": load,
                "fair_mbps": {service: min(mbps, optimum[service]) for service, mbps in demands.items()},
                "floors_mbps": {service.id: service.qos * service.demand_mbps for service in case.services},
            }
    paced = [_with_demands(case, facts[case.name]["fair_mbps"]) for case in cases]
    for label, own in CONTENDERS.items():
        origins = paced if label == PACED else cases
        for row in study.rows(f"{name} {label}", origins, SHARED | own, seeds=[FIRST_SEED]):
            yield row | facts[row["scenario"]] | {"panel": "", "line": label}


def _with_demands(mesh: Scenario, mbps: Mapping[str, float]) -> Scenario:
    return replace(mesh, services=tuple(replace(s, demand_mbps=mbps[s.id]) for s in mesh.services))
