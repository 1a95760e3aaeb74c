"""Saves the emulator from repeating a computation that many nodes make on equal inputs."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Remembers the last results of pure functions. They must never be changed once returned.

    A node gets exactly what it would have computed by itself, so nothing passes between nodes here.
    """

    def __init__(self, size: int = 32) -> None:
        self._size = size
        self._results: dict[Hashable, Any] = {}

    def __call__(self, function: Callable[..., T], *arguments: Hashable) -> T:
        key = (function, arguments)
        result: T = self._results.pop(key) if key in self._results else function(*arguments)
        self._results[key] = result
        if len(self._results) > self._size:
            del self._results[next(iter(self._results))]
        return result
