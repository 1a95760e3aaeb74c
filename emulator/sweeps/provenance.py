"""The code that a run depends on: fairmesh and its libraries, and the source of a user's protocol."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, metadata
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
    sources: dict[str, Source] = {}

    def visit(name: str) -> None:
        if parent := name.rpartition(".")[0]:
            visit(parent)
        is_reachable = parent in sources and sources[parent].folders if parent else name not in _PACKAGES
        source = _source(name) if is_reachable and name not in sources else None
        if source and (parent or name == module.partition(".")[0] or not _is_installed(Path(source.path))):
            sources[name] = source
            for imported in _imports(name, source):
                visit(imported)

    visit(module)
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


def _source(name: str) -> Source | None:
    with suppress(ImportError, ValueError, OSError):
        if spec := find_spec(name):
            folders = list(spec.submodule_search_locations or ()) or None
            if spec.origin is None and folders:
                return Source(b"", folders[0], folders)
            if spec.origin and spec.origin.endswith(".py"):
                return Source(_text(Path(spec.origin)), spec.origin, folders)
    return None


def _is_installed(path: Path) -> bool:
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
