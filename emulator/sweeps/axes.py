"""`--vary` and `--against`: the settings that a sweep varies, checked one value at a time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import msgspec

from emulator.sweeps.networks import GENERATE, generate_option
from scenarios import InputError, Scenario
from scenarios.files.overrides import apply_overrides
from scenarios.files.schema import from_raw, to_raw
from scenarios.files.wording import listed, shown, suggest

Vary = Iterable[str] | Mapping[str, Iterable[object]]
Against = Iterable[str] | Mapping[str, object]

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)
NUMBER = r"\s*([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?)\s*"
MAX_POINTS = 10_000


def read_axes(vary: Vary) -> dict[str, list[object]]:
    """Each key's values, as they were given."""
    axes: dict[str, list[object]] = {}
    texts = [vary] if isinstance(vary, str) else vary
    for key, given in vary.items() if isinstance(vary, Mapping) else map(_key_and_values, texts):
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all of its values in one --vary")
        if key in ("seed", "seeds"):
            raise InputError(f"--vary {key}: the seed is not a setting; use --seeds N")
        if not isinstance(given, Iterable):
            raise InputError(f"--vary {key}: give a list of values, not {shown(given)}")
        if isinstance(given, str):
            axes[key] = [value for part in _split(given) for value in _expanded(key, part)]
        else:
            axes[key] = [*map(plain_value, given)]
        if not axes[key] or "" in axes[key]:
            raise InputError(f"--vary {key}: a value is missing; write {key}=V1,V2 with no space")
    return axes


def read_against(against: Against, axes: Mapping[str, Sequence[object]]) -> dict[str, Any]:
    """`--against KEY=VALUE`, with each value as the sweep holds it. `axes` has the values to choose from."""
    texts, chosen = [against] if isinstance(against, str) else against, {}
    for key, given in (
        against.items() if isinstance(against, Mapping) else (t.partition("=")[::2] for t in texts)
    ):
        key, text = key.strip(), value_text(plain_value(given)).strip()
        if key not in axes:
            raise InputError(f"--against {shown(key)}: the sweep does not vary that; {suggest(key, axes)}")
        if key in chosen:
            raise InputError(f"--against {key} is given twice; choose one of its values")
        values = {value_text(value): value for value in axes[key]}
        if not (matching := [value for value in values.values() if _is_spelt(value, text)]):
            raise InputError(
                f"--against {key}={shown(text)}: write KEY=VALUE with one of {listed([*values.values()], 12)}"
            )
        if len(values) < 2:
            raise InputError(f"--against {key}: the sweep has no other value to compare with {shown(text)}")
        chosen[key] = matching[0]
    return chosen


def _is_spelt(value: Any, text: str) -> bool:
    with suppress(ValueError):
        if is_number(value):
            return bool(value == float(text))
    return value_text(value) in (text, text.strip("\"'"), text.replace(" ", ""))


def plain_value(value: object) -> object:
    """A protocol's class becomes the name by which a worker imports it."""
    if not isinstance(value, type):
        return to_raw(value)
    if value.__module__ == "__main__" or "." in value.__qualname__:
        raise InputError(
            f"the workers cannot import {value.__qualname__}; define it at the top of a module of its own"
        )
    return f"{value.__module__}:{value.__qualname__}"


def typed_values(key: str, values: Sequence[object], scenarios: Sequence[Scenario]) -> list[Any]:
    """The values as a scenario holds them. Refuses a repeat, and one that none of `scenarios` can take."""
    typed: dict[object, Any] = {}
    for given in values:
        value = generate_option(key, given) if key.startswith(GENERATE) else _typed(key, given, scenarios)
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


def _key_and_values(text: str) -> tuple[str, str]:
    key, equals, values = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--vary {shown(text)}: write TABLE.KEY=V1,V2, such as medium.loss=0,0.1")
    return key.strip(), values


def _expanded(key: str, text: str) -> list[object]:
    """The values of a range `FIRST:LAST:STEP`, with both ends. Any other text is one value."""
    if not (found := re.fullmatch(f"{NUMBER}:{NUMBER}:{NUMBER}", text)):
        return [text]
    first, last, step = map(Decimal, found.groups())  # In floats, three steps of 0.1 would miss 0.3.
    if not step or (steps := (last - first) / step) < 0:
        raise InputError(f"--vary {key}: the range {text} never reaches its end; write FIRST:LAST:STEP")
    if steps >= MAX_POINTS:
        raise InputError(f"--vary {key}: the range {text} is past the limit of {MAX_POINTS:,} points")
    if steps % 1:
        raise InputError(
            f"--vary {key}: steps of {step} from {first} miss the end {last}; in FIRST:LAST:STEP both ends "
            f"are included, so end at {first + int(steps) * step} or change the step"
        )
    return [f"{first + count * step:f}" for count in range(int(steps) + 1)]


def _split(text: str) -> list[str]:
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
    for raw in map(to_raw, scenarios):
        try:
            apply_overrides(raw, {key: value})
            from_raw(raw)
            return _value_at(raw, key.split("."))
        except InputError as error:
            faults.append(str(error).removeprefix(f"--set {key}: "))
    lacks_step = isinstance(value, str) and re.fullmatch(f"{NUMBER}:{NUMBER}", value)
    advice = f"; a range needs its step, as in {value}:STEP" if lacks_step else ""
    raise InputError(f"--vary {key}: {faults[0]}{advice}")


def _value_at(raw: Any, path: list[str]) -> Any:
    if path[0] in ("nodes", "services") and len(path) > 2:
        name = ".".join(path[1:-1])
        return next(entry for entry in raw[path[0]] if entry["id"] == name).get(path[-1])
    for part in path:
        raw = raw.get(part)
    return raw
