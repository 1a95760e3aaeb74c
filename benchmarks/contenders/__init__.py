"""The common work, written once for each emulator.

Each contender takes a `Work` and returns a `Lap`. Third-party ones run in the peers' environment, where
fairmesh is not installed, so this file needs only the standard library.
"""

import gc
import math
import time
import tomllib
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

PERIOD_MS = 10
DELAY_MS = 1
MESSAGE = b"12345678"


class Work(NamedTuple):
    """Each node of a scenario file broadcasts `MESSAGE` once a round, and whoever is in range counts it."""

    case: str
    rounds: int
    positions: list[tuple[float, float]]
    range_m: float

    @classmethod
    def read(cls, case: str | Path, rounds: int) -> "Work":
        file = tomllib.loads(Path(case).read_text(encoding="utf-8"))
        positions = [(node["x"], node["y"]) for node in file["nodes"]]
        return cls(str(case), rounds, positions, file["network"]["range_m"])

    def neighbours(self) -> list[list[int]]:
        places = list(enumerate(self.positions))
        return [
            [other for other, there in places if other != node and math.dist(here, there) <= self.range_m]
            for node, here in places
        ]


class Lap(NamedTuple):
    #: CPU time of the event loop alone.
    seconds: float
    #: What each node counted.
    heard: list[int]


def timed(loop: Callable[[], object]) -> float:
    """CPU seconds. The collector stays on, but what imports and set-up left for it is cleared first."""
    gc.collect()
    start = time.process_time()
    loop()
    return time.process_time() - start


def lap(contender: str, case: str, rounds: int) -> Lap:
    """Run the contender `module.function` of this package."""
    module, function = contender.split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)(Work.read(case, rounds))
