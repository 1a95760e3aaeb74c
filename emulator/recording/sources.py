"""The source code of a user's protocol, which a run folder keeps and a sweep sends to its workers."""

import ast
import linecache
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from importlib.util import find_spec, resolve_name
from inspect import isfunction
from pathlib import Path

import msgspec

from protocols.agent import Agent
from protocols.catalogue import BUILT_IN, find_protocol
from scenarios import InputError

PACKAGES = ("emulator", "protocols", "scenarios", "traces")


class Source(msgspec.Struct, frozen=True):
    """A user's module."""

    text: bytes
    path: str
    #: Of a package: where its modules are.
    folders: list[str] | None


def protocol_sources(protocol: str | type[Agent]) -> dict[str, Source]:
    """By module: the protocol's own, and all that its `import` statements reach.

    That stops short of installed libraries and of fairmesh, so a built-in protocol has none. A name is
    imported, and so must come from the user.
    """
    if isinstance(protocol, type):
        module = protocol.__module__
        return _reached_from(module, _source(module) or _cells(protocol))
    try:
        with redirect_stdout(sys.stderr):
            find_protocol(protocol)
            module = protocol.partition(":")[0]
            return {} if protocol in BUILT_IN else _reached_from(module, _source(module))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"protocol {protocol!r} cannot be imported: {error!r}") from error


def file_text(path: Path) -> bytes:
    """The same on every system, whatever its line ends."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def _reached_from(module: str, own: Source | None) -> dict[str, Source]:
    sources: dict[str, Source] = {}

    def visit(name: str) -> None:
        if parent := name.rpartition(".")[0]:
            visit(parent)
        is_reachable = parent in sources and sources[parent].folders if parent else name not in PACKAGES
        source = (own if name == module else _source(name)) if is_reachable and name not in sources else None
        if source and (parent or name == module.partition(".")[0] or not _is_installed(Path(source.path))):
            sources[name] = source
            for imported in _imports(name, source):
                visit(imported)

    visit(module)
    return sources


def _source(name: str) -> Source | None:
    with suppress(ImportError, ValueError, OSError):
        module = sys.modules.get(name)
        if module and not getattr(module, "__spec__", None):  # The script that was started, for one.
            path = getattr(module, "__file__", None) or ""
            return Source(file_text(Path(path)), path, None) if path.endswith(".py") else None
        if spec := find_spec(name):
            folders = list(spec.submodule_search_locations or ()) or None
            if spec.origin is None and folders:
                return Source(b"", folders[0], folders)
            if spec.origin and spec.origin.endswith(".py"):
                return Source(file_text(Path(spec.origin)), spec.origin, folders)
    return None


def _cells(protocol: type) -> Source | None:
    """A notebook has no file. Python still has the text of each cell that defined one of the methods."""
    classes, texts = [protocol], dict[str, None]()
    for found in classes:
        for member in (*found.__bases__, *vars(found).values()):
            if (
                isinstance(member, type)
                and member.__module__ == protocol.__module__
                and member not in classes
            ):
                classes.append(member)
            elif isfunction(member) and (lines := linecache.getlines(member.__code__.co_filename)):
                texts["".join(lines)] = None
    return Source("\n".join(texts).encode(), protocol.__module__, None) if texts else None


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
