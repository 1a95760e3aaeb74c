"""A scenario as TOML that loads back to an equal scenario."""

import re
import textwrap
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from scenarios.files.attachments import is_at, portable
from scenarios.files.load import require_parsable
from scenarios.files.profile import drop_defaults, is_dependent
from scenarios.files.schema import Raw, keys_of, tables, to_raw
from scenarios.files.text import check_writable, located, write_bytes, write_text
from scenarios.model import Scenario
from scenarios.settings import NetworkSettings

#: Written even at their defaults, because a reader of the file looks for them.
_ALWAYS = {
    Scenario: ("version", "name"),
    NetworkSettings: ("channels", "radios", "range_m", "interference_m"),
}


def dumps(scenario: Scenario, *, resolved: bool = False, comments: Iterable[str] = ()) -> str:
    """TOML text. With `resolved`, defaults are written too, so later changes to them cannot reach it."""
    top = _stated(scenario, resolved)
    settings = _settings(scenario, resolved)
    lists = {key: value for key, value in top.items() if isinstance(value, list | tuple)}
    blocks = [
        "\n".join(line for comment in comments for line in _comment(comment)),
        "\n".join(_assignments({k: v for k, v in top.items() if k not in lists and k not in settings})),
    ]
    for key, entries in lists.items():
        rows = (f"  {_value(_stated(entry, resolved))}," for entry in entries)
        blocks.append("\n".join([f"{key} = [", *rows, "]"]))
    blocks += ["\n".join([f"[{name}]", *_assignments(table)]) for name, table in settings.items() if table]
    text = "\n\n".join(filter(None, blocks)) + "\n"
    with located("the scenario is too big for a file"):
        require_parsable(text)
    return text


def save(scenario: Scenario, path: str | Path, force: bool = False, *, comments: Iterable[str] = ()) -> None:
    """Write a scenario file. One that is there is replaced only with `force`.

    If the new file would not find the scenario's link trace and movement file, copies are put beside it.
    """
    folder = Path(path).parent
    if not is_at(scenario, folder):
        check_writable(Path(path), force)
        scenario = portable(scenario)
        for name, data in scenario.files.items():
            write_bytes(folder / name, data, force=True)
    write_text(path, dumps(scenario, comments=comments), force)


def _settings(scenario: Scenario, resolved: bool) -> dict[str, Raw]:
    """The keys of each table of settings that have to be written."""
    settings = {name: _stated(getattr(scenario, name), resolved=True) for name in tables()}
    if resolved:
        return settings
    drop_defaults(settings)
    changed = {name: _stated(getattr(scenario, name), resolved=False) for name in settings}
    return {
        name: {key: value for key, value in table.items() if key in changed[name] or is_dependent(name, key)}
        for name, table in settings.items()
    }


def _stated(table: msgspec.Struct, resolved: bool) -> Raw:
    """The keys of a table that have to be written."""
    always = _ALWAYS.get(type(table), ())
    return {
        key: value
        for name, key, default in _fields(type(table))
        if (value := getattr(table, name)) is not None
        and (
            key in always
            or (resolved and key != "wired")
            or type(default) is not type(value)
            or value != default
        )
    }


@cache
def _fields(kind: Any) -> list[tuple[str, str, object]]:
    """Each field's name, key and default."""
    return [
        (f.name, f.encode_name, f.default if f.default_factory is msgspec.NODEFAULT else f.default_factory())
        for f in msgspec.structs.fields(kind)
        if f.encode_name in keys_of(kind)
    ]


def _assignments(table: Raw) -> list[str]:
    return [
        f"{k if re.fullmatch('[A-Za-z0-9_-]+', k) else _string(k)} = {_value(v)}" for k, v in table.items()
    ]


def _value(value: Any) -> str:
    value = to_raw(value)
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return f"{{ {', '.join(_assignments(value))} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return repr(value)


def _string(text: str) -> str:
    return '"' + _escaped(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _escaped(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_escaped(text), 108, initial_indent="# ", subsequent_indent="#   ")
