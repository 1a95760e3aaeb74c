"""Plain data to a typed `Scenario`. The types in `model` and `settings` drive every check and message."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from msgspec import inspect

from scenarios.errors import InputError
from scenarios.files.profile import with_defaults
from scenarios.files.wording import nearest, shown, suggest
from scenarios.model import FORMAT_VERSION, Scenario

Raw = dict[str, Any]

_LISTS = ("nodes", "links", "services", "events")
_ID_KEYS = ("id", "from", "to", "node", "service")
_DEEPEST_OPTION = 20


def to_raw(value: object) -> Any:
    """A scenario, or a part of one, as plain data. NumPy's numbers and arrays become Python's."""
    if isinstance(value, Scenario):
        return {key: to_raw(getattr(value, key)) for key in keys_of(Scenario)}
    try:
        return msgspec.to_builtins(value, enc_hook=_from_numpy)
    except (TypeError, RecursionError) as error:
        raise InputError(f"a scenario holds only text, numbers, lists and tables: {error}") from None


def from_raw(raw: Raw) -> Scenario:
    version = raw.get("version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"version = {shown(version)} is newer than this release ({FORMAT_VERSION}); upgrade fairmesh"
        )
    if version != FORMAT_VERSION:
        raise InputError(f"version must be {FORMAT_VERSION}, not {shown(version)}")
    if "files" in raw:
        raise InputError(unknown_key("files", list(keys_of(Scenario)), ""))
    _ids_as_text(raw)
    raw = with_defaults(raw)
    try:
        scenario = msgspec.convert(raw, Scenario)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(next(faults(raw, Scenario, ""), str(error))) from None
    for table in tables():
        _require_plain(to_raw(getattr(scenario, table)), table, 0)
    return scenario


def keys_of(kind: Any) -> dict[str, Any]:
    """The keys of a table, as a file spells them, with their types."""
    return {field.encode_name: field.type for field in msgspec.structs.fields(kind) if field.name != "files"}


def tables() -> dict[str, Any]:
    """The tables of settings, with their types."""
    kinds = keys_of(Scenario).items()
    return {key: kind for key, kind in kinds if isinstance(inspect.type_info(kind), inspect.StructType)}


def alternatives(kind: Any) -> tuple[inspect.Type, ...]:
    info = inspect.type_info(kind)
    return info.types if isinstance(info, inspect.UnionType) else (info,)


def unknown_key(key: str, known: list[str], place: str) -> str:
    """The message for a key that `place` does not have, which may belong to another table."""
    settings = {name: table for table, kind in tables().items() for name in keys_of(kind)}
    close = key if key in settings else None if nearest(key, known) else nearest(key, settings)
    if place.startswith(_LISTS):
        hint = suggest(key, known)
    elif close is not None:
        hint = f"did you mean '{settings[close]}.{close}', under [{settings[close]}]?"
    elif key in keys_of(Scenario):
        hint = "it belongs at the top of the file, above the first [table]"
    else:
        hint = suggest(key, known)
    return f"unknown key {shown(key)}{f' in {place}' if place else ''}; {hint}"


def faults(value: Any, kind: Any, place: str) -> Iterator[str]:
    """Why `value` is not a `kind`, in the order of the file."""
    if _fits(value, kind):
        return
    for info in alternatives(kind):
        if isinstance(info, inspect.StructType) and isinstance(value, dict):
            yield from _table_faults(value, info, place)
            return
        item = getattr(info, "item_type", None)
        if isinstance(item, inspect.StructType) and isinstance(value, list | tuple):
            for index, entry in enumerate(value):
                yield from faults(entry, item.cls, f"{place}[{index}]{_known_as(entry)}")
            return
    choices = [c for info in alternatives(kind) for c in getattr(info, "values", ()) if isinstance(c, str)]
    close = nearest(value, choices) if isinstance(value, str) else None
    wanted = " or ".join(filter(None, map(_described, alternatives(kind))))
    yield f"{place} must be {wanted}, not {shown(value)}" + (f"; did you mean {close!r}?" if close else "")


def _table_faults(table: Raw, info: inspect.StructType, place: str) -> Iterator[str]:
    kinds = keys_of(info.cls)
    for key in table:
        if key not in kinds:
            yield unknown_key(str(key), list(kinds), place)
    for key, value in table.items():
        if key in kinds:
            inner = f"{place}: {key}" if "[" in place else f"{place}.{key}".lstrip(".")
            yield from faults(value, kinds[key], inner)
    for field in info.fields:
        if field.required and field.encode_name not in table:
            yield f"{place or 'the scenario'} has no {field.encode_name}; give {_described(field.type)}"


def _fits(value: Any, kind: Any) -> bool:
    try:
        msgspec.convert(value, kind)
    except (msgspec.ValidationError, UnicodeError):
        return False
    return True


def _known_as(entry: object) -> str:
    if isinstance(entry, dict) and "id" in entry:
        return f" ({shown(entry['id'])})"
    if isinstance(entry, dict) and "from" in entry and "to" in entry:
        return f" ({shown(entry['from'])} to {shown(entry['to'])})"
    return ""


def _described(info: inspect.Type) -> str:
    match info:
        case inspect.IntType() | inspect.FloatType():
            bounds = {"at least": info.ge, "above": info.gt, "at most": info.le, "below": info.lt}
            said = " and ".join(f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None)
            noun = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            return f"{noun} ({said})" if said else noun
        case inspect.LiteralType():
            return "one of " + ", ".join(map(repr, info.values))
        case inspect.VarTupleType(item_type=inspect.StructType(fields=fields)):
            keys = ", ".join(f"{field.encode_name} = ..." for field in fields if field.required)
            return f"a list like [{{ {keys} }}]"
        case inspect.VarTupleType():
            return f"a list, each item {_described(info.item_type)}"
        case inspect.StrType():
            return "text in quotes"
        case inspect.BoolType():
            return "true or false"
        case inspect.NoneType():
            return ""
    return "a table"


def _ids_as_text(raw: Raw) -> None:
    for key in _LISTS:
        entries = raw.get(key)
        for entry in entries if isinstance(entries, list | tuple) else ():
            for name in _ID_KEYS if isinstance(entry, dict) else ():
                if type(entry.get(name)) is int and entry[name].bit_length() <= 256:
                    entry[name] = str(entry[name])
    if isinstance(dynamics := raw.get("dynamics"), dict) and isinstance(dynamics.get("mobile"), list | tuple):
        dynamics["mobile"] = ids_as_text(dynamics["mobile"])


def ids_as_text(ids: Iterable[object]) -> list[object]:
    return [str(name) if type(name) is int and name.bit_length() <= 256 else name for name in ids]


def _require_plain(value: object, place: str, depth: int) -> None:
    """Settings whose type sets no bounds, `protocol.options` above all, must still fit TOML and JSON."""
    if depth > _DEEPEST_OPTION:
        raise InputError(f"{place} is nested more than {_DEEPEST_OPTION} deep")
    if isinstance(value, dict):
        for key, inner in value.items():
            if inner is not None or depth > 0:
                _require_plain(inner, f"{place}.{key}", depth + 1)
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value):
            _require_plain(inner, f"{place}[{index}]", depth + 1)
    elif value is None or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{place} must be text, a finite number, true or false, not {shown(value)}")


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"{shown(value)} is none of these")
    return value.tolist()
