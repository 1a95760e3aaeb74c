"""Defaults that follow from other keys: `run.profile`, the protocol and `protocol.period_ms`.

A `Scenario` holds the values that result, and does not remember which of them its file stated.
"""

from typing import Any

from scenarios.settings import MediumSettings, ProtocolSettings, TdmaSettings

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
_SCHEDULER = ("tdma", "scheduler")
_DEPENDENT = (*_REALISTIC, *_FIXED_PERIOD, _SCHEDULER)
_PLAIN = {"medium": MediumSettings(), "protocol": ProtocolSettings(), "tdma": TdmaSettings()}


def usual_scheduler(profile: object, model: object, name: object) -> str | None:
    """`local` for prices on Lemma 1's rows under `realistic`. None if the protocol's name cannot tell."""
    if profile != "realistic" or model != "lemma1" or name in ("link-state", "wifi"):
        return "coordinator"
    return "local" if name in ("tuned", "paper") else None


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
            _table(raw, table).pop(key, None)


def is_dependent(table: str, key: str) -> bool:
    """Whether this key's default follows from another key."""
    return (table, key) in _DEPENDENT


def _defaults(raw: dict[str, Any]) -> Defaults:
    defaults = {(table, key): getattr(_PLAIN[table], key) for table, key in _DEPENDENT}
    if _table(raw, "run").get("profile") == "realistic":
        defaults |= _REALISTIC
        if "knowledge" in _table(raw, "protocol") and not _table(raw, "protocol").get("lend_map"):
            # `knowledge` itself is set. That is what `lend_map = false` remembers.
            del defaults["protocol", "knowledge"]
            defaults["protocol", "lend_map"] = False
    if "period_ms" in _table(raw, "protocol"):
        defaults |= _FIXED_PERIOD
    protocol = {"model": "lemma1", "name": "tuned"} | _table(raw, "protocol")
    defaults[_SCHEDULER] = usual_scheduler(
        _table(raw, "run").get("profile"), protocol["model"], protocol["name"]
    )
    return defaults


def _table(raw: dict[str, Any], name: str) -> dict[str, Any]:
    table = raw.get(name)
    return table if isinstance(table, dict) else {}
