"""How much is measured, and on what."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.processes import ROOT, fairmesh

CASES = ROOT / "tests" / "cases"
MESH20_1 = CASES / "mesh20-1.toml"


@dataclass(frozen=True, kw_only=True)
class Plan:
    #: An empty folder that lasts as long as the command.
    scratch: Path
    #: The peers' environment, if the user brought one.
    peers: Path | None = None
    #: The large network, if the user brought one.
    large: Path | None = None
    #: A real mesh's export, if the user brought one.
    export: Path | None = None
    #: The checkout of an earlier release, to compare with.
    release: Path | None = None
    repeats: int = 5
    common_rounds: int = 500
    #: How many cases of each family, or None for all.
    cases: int | None = None
    seeds: range = range(5001, 5101)
    unseen: range = range(5001, 5021)
    #: The times between which a mesh that changes is judged.
    followed_ms: tuple[int, int] = (15_000, 35_000)
    large_nodes: int = 200
    growth_nodes: tuple[int, int] = (200, 2000)
    growth_rounds: int = 100
    short_run_rounds: int = 1000
    #: The smaller number of timed events; the other sizes of the part `change` follow from it.
    changes: int = 1000
    recorded: str = "default"
    #: The virtual time for which contention is measured.
    air_s: float = 2.0

    @property
    def few_repeats(self) -> int:
        """For what takes minutes."""
        return min(self.repeats, 3)

    def family(self, name: str) -> list[Path]:
        return sorted(CASES.glob(f"{name}-*.toml"))[: self.cases]

    def generated(self, nodes: int, *options: str) -> Path:
        path = self.scratch / f"generated-{nodes}{''.join(options)}.toml"
        if not path.exists():
            fairmesh("generate", "--nodes", nodes, "--seed", 1, "--out", path, *options)
        return path

    def large_case(self) -> Path:
        return self.large or self.generated(self.large_nodes)


QUICK = {
    "repeats": 2,
    "common_rounds": 50,
    "cases": 1,
    "seeds": range(5001, 5005),
    "unseen": range(5001, 5002),
    "followed_ms": (1000, 2000),
    "large_nodes": 30,
    "growth_nodes": (20, 200),
    "growth_rounds": 5,
    "short_run_rounds": 20,
    "changes": 60,
    "recorded": "toy",
    "air_s": 0.2,
}
