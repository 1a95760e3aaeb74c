"""The files that `[dynamics]` names. A scenario carries their bytes, so that it is complete anywhere."""

import re
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path

from msgspec.structs import replace

from scenarios.files.text import located, read_bytes
from scenarios.model import Scenario

_KEYS = ("link_trace", "movement")
_BONNMOTION = re.compile(r"\.movements(\.gz)?$")


def params_name(movement: str) -> str:
    """BonnMotion describes `walk.movements.gz` in `walk.params`. Empty for a file of another name."""
    return _BONNMOTION.sub(".params", movement) if _BONNMOTION.search(movement) else ""


def attach(scenario: Scenario, known: Mapping[str, bytes], folder: Path = Path()) -> Scenario:
    """The scenario with the content of each file that it names.

    That comes from `known`, or else from the disk: relative to `folder`, or failing that to the
    working directory, which is what a path after `--set` is likely to mean.
    """
    files: dict[str, bytes] = {}
    for key, name in _named(scenario).items():
        beside = params_name(name) if key == "movement" else ""
        if name in known:
            files |= {each: known[each] for each in (name, beside) if each in known}
            continue
        base = Path() if _is_file(Path(name)) and not _is_file(folder / name) else folder
        with located(f"dynamics.{key}"):
            files[name] = read_bytes(base / name)
            if beside and _is_file(base / beside):
                files[beside] = read_bytes(base / beside)
    return replace(scenario, files=files)


def portable(scenario: Scenario) -> Scenario:
    """The same scenario with each file under a plain name that holds a hash of its content.

    Its text then identifies the run whatever the files were called, and they can be put beside it.
    """
    files, names = {}, {}
    for key, name in _named(scenario).items():
        data, params = scenario.files[name], scenario.files.get(params_name(name))
        stem = f"{key}-{sha256(data + (params or b'')).hexdigest()[:16]}"
        names[key] = (
            stem + (".movements" if key == "movement" else ".txt") + ".gz" * (data[:2] == b"\x1f\x8b")
        )
        files[names[key]] = data
        if params is not None:
            files[params_name(names[key])] = params
    return replace(scenario, dynamics=replace(scenario.dynamics, **names), files=files)


def is_at(scenario: Scenario, folder: Path) -> bool:
    """Whether a scenario file in this folder would find the scenario's files, as they are."""
    return all(_is_file(folder / n) and read_bytes(folder / n) == data for n, data in scenario.files.items())


def _named(scenario: Scenario) -> dict[str, str]:
    return {key: name for key in _KEYS if (name := getattr(scenario.dynamics, key)) is not None}


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
