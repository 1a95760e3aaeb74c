"""`--vary KEY=V1,V2`: the settings that a sweep varies, checked one value at a time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from scenarios import InputError, Scenario
from scenarios.files.overrides import apply_overrides
from scenarios.files.schema import from_raw, to_raw
from scenarios.files.wording import shown

Vary = Iterable[str] | Mapping[str, Iterable[object]]

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)


def read_axes(vary: Vary) -> dict[str, list[object]]:
    """Each key's values, as they were given."""
    if isinstance(vary, Mapping):
        pairs = [(key, _listed(key, values)) for key, values in vary.items()]
    else:
        pairs = [_read_axis(text) for text in ([vary] if isinstance(vary, str) else vary)]
    axes: dict[str, list[object]] = {}
    for key, values in pairs:
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all of its values in one --vary")
        if key in ("seed", "seeds"):
            raise InputError(f"--vary {key}: the seed is not a setting; use --seeds N")
        if not values or "" in values:
            raise InputError(f"--vary {key}: a value is missing; write {key}=V1,V2 with no space")
        axes[key] = values
    return axes


def typed_values(key: str, values: Sequence[object], scenarios: Sequence[Scenario]) -> list[Any]:
    """The values as a scenario holds them. Refuses a repeat, and one that none of `scenarios` can take."""
    typed: dict[object, Any] = {}
    for given in values:
        value = _typed(key, given, scenarios)
        identity = value if is_number(value) else msgspec.json.encode(value)
        if identity in typed:
            raise InputError(f"--vary {key}: {shown(value)} is there twice; note that decimals take a point")
        typed[identity] = value
    return list(typed.values())


def is_number(value: object) -> bool:
    return type(value) in (int, float)


def value_text(value: object) -> str:
    """A value much as one types it."""
    if value is None:
        return "none"
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _listed(key: str, values: object) -> list[object]:
    if isinstance(values, str):
        return _split(values)
    if not isinstance(values, Iterable):
        raise InputError(f"--vary {key}: give a list of values, not {shown(values)}")
    return [to_raw(value) for value in values]


def _read_axis(text: str) -> tuple[str, list[object]]:
    key, equals, values = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--vary {shown(text)}: write TABLE.KEY=V1,V2, such as medium.loss=0,0.1")
    return key.strip(), _split(values)


def _split(text: str) -> list[object]:
    """At the commas that are outside quotes and brackets."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _typed(key: str, value: object, scenarios: Sequence[Scenario]) -> Any:
    faults = []
    for scenario in scenarios:
        raw = to_raw(scenario)
        try:
            apply_overrides(raw, {key: value})
            from_raw(raw)
        except InputError as error:
            faults.append(str(error).removeprefix(f"--set {key}: "))
        else:
            return _value_at(raw, key.split("."))
    raise InputError(f"--vary {key}: {faults[0]}")


def _value_at(raw: Any, path: list[str]) -> Any:
    if path[0] in ("nodes", "services") and len(path) > 2:
        name = ".".join(path[1:-1])
        return next(entry for entry in raw[path[0]] if entry["id"] == name).get(path[-1])
    for part in path:
        raw = raw.get(part)
    return raw
