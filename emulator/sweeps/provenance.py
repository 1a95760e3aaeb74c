"""The code that a run depends on: fairmesh and its libraries, and the source of a user's protocol."""

import ast
import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

import msgspec

_PACKAGES = ("emulator", "protocols", "scenarios", "traces")
_LIBRARIES = ("clarabel", "msgspec", "networkx", "numpy", "scipy", "simpy")


class Source(msgspec.Struct, frozen=True):
    """A user's module. It travels with each job, so the text that was hashed is the text that runs."""

    text: bytes
    path: str
    #: Of a package: where its modules are.
    folders: list[str] | None


def digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()[:16]


def installation() -> dict[str, str]:
    """What must be alike wherever a sweep's runs are made. It is read from the disk each time."""
    return {
        "fairmesh source": digest(dict(_own_files())),
        "python": "{}.{}".format(*sys.version_info),
        **{name: metadata.version(name) for name in _LIBRARIES},
    }


def differences(ours: dict[str, str], theirs: dict[str, str]) -> str:
    """Empty if there are none."""
    changed = [name for name in ours if ours[name] != theirs.get(name)]
    return ", ".join(f"{name} {theirs.get(name, 'missing')} instead of {ours[name]}" for name in changed)


def user_sources(module: str) -> dict[str, Source]:
    """A module, and all that its `import` statements reach, short of installed libraries and fairmesh."""
    own = module.partition(".")[0]
    sources: dict[str, Source] = {}
    waiting, seen = _with_parents(module), set()
    while waiting:
        name = waiting.pop(0)
        if name not in seen and name.partition(".")[0] not in _PACKAGES:
            seen.add(name)
            if source := _source(name, sources, even_installed=name.partition(".")[0] == own):
                sources[name] = source
                waiting += [each for found in _imports(name, source) for each in _with_parents(found)]
    return sources


def _own_files() -> Iterator[tuple[str, bytes]]:
    for package in _PACKAGES:
        root = Path(import_module(package).__path__[0])
        for path in root.rglob("[!.]*.py"):
            name = f"{package}/{path.relative_to(root).as_posix()}"
            if not name.startswith("emulator/cli/"):
                yield name, _text(path)


def _text(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def _with_parents(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts))]


def _source(name: str, known: dict[str, Source], even_installed: bool) -> Source | None:
    spec = _locate(name, known)
    if spec is None:
        return None
    folders = None if spec.submodule_search_locations is None else list(spec.submodule_search_locations)
    place = spec.origin or next(iter(folders or ()), "")
    if not os.path.exists(place) or (_is_installed(place) and not even_installed):
        return None
    if spec.origin is None:
        return Source(b"", place, folders)
    return Source(_text(Path(place)), place, folders) if place.endswith(".py") else None


def _locate(name: str, known: dict[str, Source]) -> ModuleSpec | None:
    """Finds a module without importing it or its parents."""
    parent, _, last = name.rpartition(".")
    if not parent:
        with suppress(ValueError):
            return find_spec(name)
    folders = known[parent].folders if parent in known else None
    for folder in folders or ():
        if spec := PathFinder.find_spec(last, [folder]):
            if spec.origin is None:
                spec.submodule_search_locations = [os.path.join(folder, last)]
            return spec
    return None


def _is_installed(place: str) -> bool:
    path = Path(place)
    in_library = path.is_relative_to(sysconfig.get_path("stdlib"))
    return in_library or "site-packages" in path.parts or "dist-packages" in path.parts


def _imports(name: str, source: Source) -> Iterator[str]:
    """Every name that may be a module, from inside functions too."""
    package = name if source.folders is not None else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in node.names)
