"""The software that a run depends on: fairmesh and its libraries."""

import hashlib
import sys
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path

import msgspec

from emulator.recording.sources import PACKAGES, file_text

_LIBRARIES = ("clarabel", "msgspec", "networkx", "numpy", "scipy", "simpy")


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


def _own_files() -> Iterator[tuple[str, bytes]]:
    for package in PACKAGES:
        root = Path(import_module(package).__path__[0])
        for path in root.rglob("[!.]*.py"):
            name = f"{package}/{path.relative_to(root).as_posix()}"
            if not name.startswith("emulator/cli/"):
                yield name, file_text(path)
