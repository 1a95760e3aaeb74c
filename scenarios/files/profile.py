"""Defaults that follow from other keys: `run.profile` and `protocol.period_ms`.

A `Scenario` holds the values that result, and does not remember which of them its file stated.
"""

from typing import Any

from scenarios.settings import MediumSettings, ProtocolSettings

Defaults = dict[tuple[str, str], object]

_REALISTIC: Defaults = {
    ("medium", "access"): "csma",
    ("medium", "control_channels"): "all",
    ("protocol", "knowledge"): "discovered",
    ("protocol", "lend_map"): True,
    ("protocol", "floors"): "priority",
    ("protocol", "detect"): "on",
    ("protocol", "quiet"): True,
}
_FIXED_PERIOD: Defaults = {("protocol", "adapt_period"): False}
_PLAIN = {"medium": MediumSettings(), "protocol": ProtocolSettings()}


def with_defaults(raw: dict[str, Any]) -> dict[str, Any]:
    """A scenario's plain data, with the default of each dependent key that it leaves out."""
    raw = dict(raw)
    for (table, key), value in _defaults(raw).items():
        if isinstance(raw.get(table, {}), dict):
            raw[table] = {key: value} | raw.get(table, {})
    return raw


def drop_defaults(raw: dict[str, Any]) -> None:
    """Undo `with_defaults` on a whole scenario's plain data: a value at its default counts as unset."""
    if _table(raw, "protocol").get("period_ms") == ProtocolSettings().period_ms:
        del raw["protocol"]["period_ms"]
    for (table, key), value in _defaults(raw).items():
        if _table(raw, table).get(key) == value:
            del raw[table][key]


def is_dependent(table: str, key: str) -> bool:
    """Whether this key's default follows from another key."""
    return (table, key) in _REALISTIC | _FIXED_PERIOD


def _defaults(raw: dict[str, Any]) -> Defaults:
    defaults = {(table, key): getattr(_PLAIN[table], key) for table, key in _REALISTIC | _FIXED_PERIOD}
    if _table(raw, "run").get("profile") == "realistic":
        defaults |= _REALISTIC
        if "knowledge" in _table(raw, "protocol") and not _table(raw, "protocol").get("lend_map"):
            # `knowledge` itself is set. That is what `lend_map = false` remembers.
            del defaults["protocol", "knowledge"]
            defaults["protocol", "lend_map"] = False
    if "period_ms" in _table(raw, "protocol"):
        defaults |= _FIXED_PERIOD
    return defaults


def _table(raw: dict[str, Any], name: str) -> dict[str, Any]:
    table = raw.get(name)
    return table if isinstance(table, dict) else {}
