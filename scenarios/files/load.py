"""Load a scenario by path or bundled name, override its settings, and check it."""

import os
import re
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import rtoml

from scenarios import limits
from scenarios.collector import rare_collections
from scenarios.errors import InputError
from scenarios.files.attachments import attach
from scenarios.files.overrides import Overrides, apply_overrides
from scenarios.files.profile import drop_defaults
from scenarios.files.schema import Raw, from_raw, to_raw
from scenarios.files.text import located, read_text
from scenarios.files.wording import listed, nearest, shown
from scenarios.model import Scenario

_BUNDLED = resources.files("scenarios") / "bundled"
#: A dot that is no decimal point makes a table, unless it is in quotes or in a comment.
_KEY_DOT = re.compile(r'"[^"\n]*+"|#.*|(\.)[\w \t-]*+(?=[.="\'])')


def bundled_names() -> list[str]:
    return sorted(f.name.removesuffix(".toml") for f in _BUNDLED.iterdir() if f.name.endswith(".toml"))


def load(source: str | Path = "default", overrides: Overrides = ()) -> Scenario:
    """The checked scenario in a file or, if no file has that name, the bundled one.

    `overrides` are `"table.key=value"` strings, or a mapping from dotted key to value.
    """
    return loads(source_text(source), overrides, where=str(source), folder=Path(source).parent)


def source_text(source: str | Path) -> str:
    names = bundled_names()
    if str(source) in names and not os.path.isfile(source):
        return (_BUNDLED / f"{source}.toml").read_text(encoding="utf-8")
    if not os.path.exists(source):
        close = f"{source}.toml" if os.path.isfile(f"{source}.toml") else nearest(str(source), names)
        hint = f"did you mean {shown(close)}?" if close else f"the bundled ones are {listed(names, 20)}"
        raise InputError(f"{source}: no such file or bundled scenario; {hint}")
    return read_text(source, limit=limits.MAX_SCENARIO_BYTES)


@rare_collections()
def loads(
    text: str,
    overrides: Overrides = (),
    where: str = "scenario",
    *,
    folder: str | Path = ".",
    files: Mapping[str, bytes] | None = None,
) -> Scenario:
    """The checked scenario in TOML text. Error messages start with `where`.

    A file that `[dynamics]` names is taken from `files`, or else read relative to `folder`.
    """
    with located(where):
        raw = _parse(text.removeprefix("\ufeff"))
    apply_overrides(raw, overrides)
    with located(where):
        return _checked(raw, files or {}, Path(folder))


def override(scenario: Scenario, overrides: Overrides) -> Scenario:
    """A checked copy with other settings; see `load`.

    A key that is at its default counts as unset, so it follows a new `run.profile`.
    """
    raw = to_raw(scenario)
    drop_defaults(raw)
    apply_overrides(raw, overrides)
    return _checked(raw, scenario.files)


def validate(scenario: Scenario) -> Scenario:
    """Check a scenario built in Python as a file is checked, and raise `InputError` at the first fault.

    Returns it as a file would give it, with tuples for lists and text for integer ids. Its values
    stand as they are: to apply a `run.profile` to it, use `override`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario, not {shown(scenario)}; read a file with scenarios.load")
    return _checked(to_raw(scenario), scenario.files)


def require_parsable(text: str) -> None:
    """Refuse text for which the parser would need too much memory."""
    values = text.count(",") + text.count("\n")
    items = text.count("[") + text.count("{") + _KEY_DOT.findall(text).count(".")
    limits.require_at_most(len(text), limits.MAX_SCENARIO_BYTES, "characters")
    limits.require_at_most(
        values, limits.MAX_SCENARIO_VALUES, "values and lines", "use fewer links, or one rate for each"
    )
    limits.require_at_most(items, limits.MAX_SCENARIO_ITEMS, "lists and tables")


def _checked(raw: Raw, files: Mapping[str, bytes], folder: Path = Path()) -> Scenario:
    scenario = attach(from_raw(raw), files, folder)
    from scenarios.rules import check_rules

    check_rules(scenario)
    return scenario


def _parse(text: str) -> Raw:
    require_parsable(text)
    try:
        return rtoml.loads(text)
    except ValueError as error:
        raise InputError(_syntax_message(text, str(error))) from None


def _syntax_message(text: str, problem: str) -> str:
    if "recursion" in problem:
        return "lists or tables are nested too deeply"
    message = f"not valid TOML: {problem}"
    if place := re.search(r"at line (\d+) column (\d+)", problem):
        line = text.split("\n")[int(place[1]) - 1]
        message += f", in {shown(line[max(0, int(place[2]) - 50) :][:75].strip())}"
        if re.search("[“”‘’„]", line):
            return f"{message}; use straight quotes"
        if re.search(r"= *-?\d+,\d", line):
            return f"{message}; write numbers with a decimal point"
        if "\xa0" in line:
            return f"{message}; replace the no-break spaces with plain ones"
    if re.match(r'\s*(?:[{<]|\[\s*\{|[\w" ]+[,;\t])', text[:200]):
        return f"{message}; if this is a JSON, GraphML or CSV topology, convert it with 'fairmesh import'"
    return message
