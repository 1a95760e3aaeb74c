"""The experiments by name, and the folder that they are written to."""

import os
import re
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path

from emulator.logs import log
from emulator.reproduction.findings import Finding, as_csv
from scenarios import InputError
from scenarios.files.text import replace_file
from scenarios.files.wording import listed, shown

#: The module under `experiments` of each, in the paper's order.
EXPERIMENTS = {
    "fig1": "toy",
    "fig2": "routes",
    "fig3": "convergence",
    "fig4": "floors",
    "fig5": "resources",
    "table1": "schedule",
    "table2": "models",
    "independent-sets": "counts",
}
INDEX = "index.html"
_EXTENSIONS = ("png", "svg", "csv")


def reproduce(
    out: str | Path,
    names: str | Iterable[str] = (),
    *,
    force: bool = False,
    progress: Callable[[str, float, float | None], None] | None = None,
) -> list[Finding]:
    """Write NAME.png, NAME.svg and NAME.csv for the named experiments, or for all, and an index page.

    Files of those names are replaced only with `force`, and others are never touched. Nothing is written
    until every experiment has finished. Raises `InputError`.
    """
    chosen, folder = choose([names] if isinstance(names, str) else names), Path(out)
    _require_room(folder, [INDEX, *(f"{name}.{kind}" for name in chosen for kind in _EXTENSIONS)], force)

    from emulator.reproduction.drawing import render
    from emulator.reproduction.page import index_page

    findings: list[Finding] = []
    files: dict[str, bytes] = {}
    for done, name in enumerate(chosen):

        def tell(text: str, name: str = name, done: int = done) -> None:
            if progress:
                progress(f"{name}: {text}", done, len(chosen))

        tell("starting")
        finding = import_module(f"emulator.reproduction.experiments.{EXPERIMENTS[name]}").measure(tell)
        findings.append(finding)
        files |= {f"{name}.{extension}": image for extension, image in render(finding).items()}
        files[f"{name}.csv"] = as_csv(finding.rows).encode()
        log("reproduced", name=name)
    files[INDEX] = index_page(findings, files).encode()
    _require_room(folder, files, force)
    for name, content in files.items():
        _write(folder / name, content)
    return findings


def choose(names: Iterable[str]) -> list[str]:
    """The experiments meant, in the paper's order. "Fig. 3" and "Table II" will do as names."""
    known = {_bare(name): name for name in EXPERIMENTS}
    wanted: set[str] = set()
    for name in names:
        bare = _bare(name)
        if bare != "all" and bare not in known:
            raise InputError(f"there is no experiment {shown(name)}; choose from {', '.join(EXPERIMENTS)}")
        wanted.update(EXPERIMENTS if bare == "all" else [known[bare]])
    return [name for name in EXPERIMENTS if name in wanted or not wanted]


def _bare(name: str) -> str:
    bare = re.sub(r"[\s._-]", "", name.casefold()).replace("figure", "fig")
    return {"tablei": "table1", "tableii": "table2"}.get(bare, bare)


def _require_room(folder: Path, names: Iterable[str], force: bool) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; choose another --out")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to; choose another --out")
    taken = [name for name in names if os.path.lexists(folder / name)]
    if folders := [name for name in taken if (folder / name).is_dir()]:
        raise InputError(f"{folder / folders[0]} is a folder; move it, or choose another --out")
    if taken and not force:
        raise InputError(
            f"{folder} has {listed(taken, 3)} already; choose another --out, or replace that with --force"
        )


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
