"""`--set table.key=value`, applied to a scenario's plain data before it is checked."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import rtoml
from msgspec import inspect

from scenarios.errors import InputError
from scenarios.files.entries import entries, entry_by_id, link_by_ends
from scenarios.files.schema import (
    Raw,
    alternatives,
    faults,
    ids_as_text,
    keys_of,
    tables,
    to_raw,
    unknown_key,
)
from scenarios.files.text import located
from scenarios.files.wording import shown
from scenarios.model import Link, Node, Scenario, Service
from scenarios.settings import NetworkSettings

Overrides = Iterable[str] | Mapping[str, object]

#: No key of a file: it names the channel whose rates are copied when `network.channels` is raised.
NEW_CHANNELS = "links.new_channels_like"

_BY_ID = {"nodes": Node, "services": Service}
#: An id in double quotes may hold an equals sign.
_ASSIGNMENT = re.compile(r'((?:\."(?:[^"\\]|\\.)*+"(?=\.)|[^=])*+)=(.*)', re.DOTALL)


def apply_overrides(raw: Raw, overrides: Overrides) -> None:
    """Later overrides win. Text is read by the type of its key, so a string needs no quotes."""
    channels = _channels(raw)
    pairs = override_pairs(overrides)
    # One link is changed last, when it is known which links there are.
    for key, value in sorted(pairs, key=lambda pair: pair[0].startswith("links.")):
        if key == NEW_CHANNELS:
            continue
        with located(f"--set {key}"):
            table, name, kind = _find(raw, key)
            value = _parsed(value, kind) if isinstance(value, str) else to_raw(value)
            if value is None:
                table.pop(name, None)
                continue
            if key == "dynamics.mobile" and isinstance(value, list | tuple):
                value = ids_as_text(value)
            if not key.startswith(("nodes", "links", "services", "events")):
                for fault in faults(value, kind, key):
                    raise InputError(fault)
            table[name] = value
            _forget_guess(table, name)
    if _channels(raw) != channels:
        _refit_rates(raw, channels, _channels(raw), dict(pairs).get(NEW_CHANNELS))


def override_pairs(overrides: Overrides) -> list[tuple[str, object]]:
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    pairs: list[tuple[str, object]] = []
    for text in [overrides] if isinstance(overrides, str) else overrides or ():
        parts = _ASSIGNMENT.fullmatch(text)
        if not parts or not parts[1].strip():
            raise InputError(f"--set {shown(text)}: write TABLE.KEY=VALUE, such as medium.loss=0.1")
        pairs.append((parts[1].strip(), parts[2].strip()))
    return pairs


def _forget_guess(entry: Raw, name: str) -> None:
    """A value that the user sets is no longer an import's guess."""
    if name == "mbps":
        entry.pop("rate_is", None)
    elif isinstance(guessed := entry.get("guessed"), list | tuple):
        known = {"x": "position", "y": "position", "uplink_mbps": "uplink"}.get(name)
        entry["guessed"] = [what for what in guessed if what != known] or None


def _find(raw: Raw, key: str) -> tuple[Raw, str, Any]:
    """The table that holds `key`, the key's name in it, and its type."""
    first, *rest = key.split(".")
    kinds = keys_of(Scenario)
    _require_key(first, kinds, "")
    if not rest and first not in tables():
        return raw, first, kinds[first]
    if first in _BY_ID and len(rest) >= 2:
        kinds = keys_of(_BY_ID[first])
        _require_key(rest[-1], kinds, first)
        return entry_by_id(raw, first, ".".join(rest[:-1])), rest[-1], kinds[rest[-1]]
    if first == "links" and len(rest) >= 3:
        kinds = keys_of(Link)
        _require_key(rest[-1], kinds, first)
        return link_by_ends(raw, ".".join(rest[:-1])), rest[-1], kinds[rest[-1]]
    if first not in tables() or not rest:
        raise InputError(
            "write TABLE.KEY=VALUE, nodes.ID.KEY=VALUE, services.ID.KEY=VALUE or links.FROM.TO.KEY=VALUE"
        )
    kinds = keys_of(kinds[first])
    _require_key(rest[0], kinds, first)
    if len(rest) > 1 and not isinstance(alternatives(kinds[rest[0]])[0], inspect.DictType):
        raise InputError(f"{first}.{rest[0]} is not a table, so it has no key {shown(rest[1])}")
    table = raw
    for part in (first, *rest[:-1]):
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"{part} must be a table, not {shown(table)}")
    return table, rest[-1], kinds[rest[0]] if len(rest) == 1 else Any


def _require_key(name: str, kinds: dict[str, Any], place: str) -> None:
    if name not in kinds:
        raise InputError(unknown_key(name, list(kinds), place))


def _parsed(text: str, kind: Any) -> object:
    infos = alternatives(kind)
    accepts = {type(info) for info in infos}
    if inspect.NoneType in accepts and text.lower() in ("none", "null"):
        return None
    value = _literal(text)
    wordy = inspect.StrType in accepts or any(text in getattr(info, "values", ()) for info in infos)
    if wordy and not isinstance(value, str):
        return text
    if inspect.IntType in accepts and isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _literal(text: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(ValueError):
        document = rtoml.loads(f"value = {text}")
        if len(document) == 1:
            return to_raw(document["value"])
    with suppress(ValueError):
        return float(text)
    return text


def _channels(raw: Raw) -> object:
    network = raw.get("network", {})
    return network.get("channels", NetworkSettings().channels) if isinstance(network, dict) else None


def _channel_number(value: object, channels: int) -> int:
    if str(value) not in map(str, range(channels)):
        raise InputError(f"--set {NEW_CHANNELS}: give a channel from 0 to {channels - 1}, not {shown(value)}")
    return int(str(value))


def _refit_rates(raw: Raw, before: object, after: Any, like: object) -> None:
    """Fewer channels keep the first ones. More copy the channel `like`, or equal rates: none is made up."""
    for entry in entries(raw, "links") + entries(raw, "events"):
        rates = entry.get("mbps")
        if isinstance(rates, list | tuple) and rates and len(rates) == before and isinstance(after, int):
            if after < len(rates):
                entry["mbps"] = rates[:after]
            elif like is not None:
                entry["mbps"] = [*rates, *[rates[_channel_number(like, len(rates))]] * (after - len(rates))]
            elif all(rate == rates[0] for rate in rates):
                entry["mbps"] = [rates[0]] * after
            else:
                raise InputError(
                    f"network.channels is {after}, but the link from {shown(entry.get('from'))} to "
                    f"{shown(entry.get('to'))} has rates for {before} only, {shown(rates)}; add the others "
                    f"to the file, copy a channel's with --set {NEW_CHANNELS}=0, "
                    f"or draw a network with 'fairmesh generate --channels {after}'"
                )
