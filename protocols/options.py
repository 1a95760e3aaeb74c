"""The table `protocol.options`, as one protocol takes it."""

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import Any

from scenarios import InputError
from scenarios.files.wording import shown, suggest

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", list: "a list"}


class Options(dict[str, Any]):
    """The given options over the declared defaults. Where none are declared, it notes which are read."""

    def __init__(self, given: Mapping[str, Any], declared: Mapping[str, Any] | None = None) -> None:
        if declared is not None:
            for name, value in given.items():
                _check(name, value, declared)
        super().__init__({**(declared or {}), **given})
        self.unread = set(given) if declared is None else set()

    def __getitem__(self, name: str) -> Any:
        self.unread.discard(name)
        return super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        self.unread -= {name}
        return super().__contains__(name)

    def __iter__(self) -> Iterator[str]:
        self.unread.clear()
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def items(self) -> ItemsView[str, Any]:  # type: ignore[override]
        return ItemsView(self)

    def values(self) -> ValuesView[Any]:  # type: ignore[override]
        return ValuesView(self)

    def warnings(self, protocol: str) -> list[str]:
        """For the end of a run."""
        return [f"protocol.options.{name} was never read by {protocol}" for name in sorted(self.unread)]


def _check(name: str, value: object, declared: Mapping[str, Any]) -> None:
    if name not in declared:
        advice = suggest(name, declared) if declared else "this protocol has no options"
        raise InputError(f"protocol.options: unknown option {shown(name)}; {advice}")
    kind = type(declared[name])
    if kind in _KINDS and type(value) is not kind and (kind, type(value)) != (float, int):
        raise InputError(f"protocol.options.{name} = {shown(value)} must be {_KINDS[kind]}")
