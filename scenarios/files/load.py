"""Load a scenario by path or bundled name."""

import tomllib
from collections.abc import Iterable
from pathlib import Path

import msgspec

from scenarios.model import Scenario


def load(source: str | Path = "default", overrides: Iterable[str] = ()) -> Scenario:
    raw = tomllib.loads(Path(source).read_text())
    for override in overrides:
        key, _, text = override.partition("=")
        table, _, name = key.partition(".")
        try:
            value = tomllib.loads(f"v = {text}")["v"]
        except tomllib.TOMLDecodeError:
            value = text
        raw.setdefault(table, {})[name] = value
    return msgspec.convert(raw, Scenario)
