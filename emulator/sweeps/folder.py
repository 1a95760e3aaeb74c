"""A sweep folder, format 1. Each file appears whole or not at all, and nothing in it is ever imported."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import locket
import msgspec
from msgspec import Meta, Struct

from emulator.sweeps.provenance import digest
from scenarios import InputError
from scenarios.files.text import replace_file

FORMAT = "fairmesh-sweep"
VERSION = 1
MANIFEST = "sweep.json"
RESULTS = "results.csv"
SUMMARY = "summary.csv"
PLOTS = "plots"
POINTS = "points"

Digest = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]


class Point(Struct, frozen=True, kw_only=True):
    """A scenario with one value of each varied key. It is run once for each seed, or for its own."""

    scenario: str
    values: list[Any]
    #: The hashes of the resolved scenario and of the code that runs it.
    id: Digest
    code: Digest
    protocol: str = ""
    nodes: int | None = None
    #: Of a generated network: the one seed that drew it, and runs on it.
    seed: int | None = None
    #: Why this combination cannot run at all.
    failure: str | None = None

    @property
    def file(self) -> str:
        return f"{POINTS}/{self.id}.toml"

    def run(self, seed: int) -> str:
        """A run's key. The letter keeps a spreadsheet from reading it as a number."""
        return "r" + digest(self.id, self.code, seed)


class Manifest(Struct, frozen=True, kw_only=True):
    """What the latest sweep in a folder asked for."""

    format: str = FORMAT
    version: int = VERSION
    varied: list[str]
    seeds: Annotated[list[int], Meta(min_length=1)]
    installation: dict[str, str]
    points: Annotated[list[Point], Meta(min_length=1)]
    against: dict[str, Any] = {}

    def __post_init__(self) -> None:
        if any(len(point.values) != len(self.varied) for point in self.points):
            raise ValueError("a point does not have one value for each varied key")
        if self.against.keys() - {"scenario", *self.varied}:
            raise ValueError("`against` has a key that is not varied")

    def axes(self) -> dict[str, list[Any]]:
        """The value of `scenario`, and of each varied key, at each point."""
        varied = {key: [point.values[n] for point in self.points] for n, key in enumerate(self.varied)}
        return {"scenario": [point.scenario for point in self.points], **varied}

    def runs(self) -> Iterator[tuple[str, Point, int]]:
        for point in self.points:
            for seed in self.seeds if point.seed is None else [point.seed]:
                yield point.run(seed), point, seed


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What came of a run. Only one with a result is finished."""

    run: str
    #: The document of `run --json`, less the schedule.
    result: dict[str, Any] | None = None
    #: The run's `run.tolerance`, and its services' weights.
    tolerance: float = 0.0
    weights: dict[str, float] | None = None
    #: Whether its scenario has `[dynamics]`. Such a run is settled only by chance, between two changes.
    changing: bool = False
    failure: str | None = None


class SweepFolder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)

    def manifest(self) -> Manifest:
        path = self.path / MANIFEST
        if not path.is_file():
            raise InputError(f"{self.path} is not a sweep folder: it has no {MANIFEST}")
        try:
            document = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
            _check_format(path, document)
            return msgspec.convert(document, Manifest)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise InputError(
                f"{path} is damaged, or not a sweep's ({error}); restore it, or choose another folder"
            ) from None

    def earlier(self) -> Manifest | None:
        """The sweep that is here, if any. Refuses a place that holds anything else."""
        if not os.path.lexists(self.path):
            return None
        if not self.path.is_dir():
            raise InputError(f"{self.path} is a file; a sweep needs a folder")
        names = [name for name in os.listdir(self.path) if not name.startswith((".sweep", ".DS_Store"))]
        if names and not (self.path / MANIFEST).exists():
            raise InputError(
                f"{self.path} is not a sweep folder, and is not empty (it has {min(names)}); choose another"
            )
        return self.manifest() if names else None

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder, and keep other sweeps out. The lock goes with the process, however that ends."""
        self.path.mkdir(parents=True, exist_ok=True)
        if (lock := self.path / ".sweep-lock").is_symlink():
            lock.unlink()  # Locking would empty the file that it points to.
        with ExitStack() as held:
            try:
                held.enter_context(locket.lock_file(lock, timeout=0))
                for partial in self.path.rglob(".*.[0-9]*.partial"):
                    partial.unlink()
            except locket.LockError:
                raise InputError(
                    f"another sweep is at work in {self.path}; wait, or choose another"
                ) from None
            except OSError:
                pass  # On a file system without locks, whole-file writes still keep each file sound.
            yield

    def record(self, run: str) -> Record | None:
        """None for one that is missing or damaged, which a sweep then runs again."""
        with suppress(FileNotFoundError, msgspec.DecodeError, UnicodeError, RecursionError):
            record = msgspec.json.decode((self.path / "runs" / f"{run}.json").read_bytes(), type=Record)
            return record if record.run == run else None
        return None

    def write(self, name: str, content: bytes) -> None:
        path = self.path / name
        try:
            path.parent.mkdir(exist_ok=True)
            if not (path.is_file() and path.read_bytes() == content):
                replace_file(path, content)
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}; finished runs are kept") from None


def _check_format(path: Path, document: dict[str, Any]) -> None:
    version = document.get("version")
    if document.get("format") != FORMAT or type(version) is not int or version < 1:
        raise InputError(f"{path} was not written by fairmesh sweep; choose another folder")
    if version > VERSION:
        raise InputError(
            f"{path}: sweep format {version} is newer than this release reads ({VERSION}); upgrade fairmesh"
        )
