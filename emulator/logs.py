"""Structured logs, on standard error and only when asked for; and a way to hear warnings as they arise."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_verbose = False
_listeners: list[Callable[[str], None]] = []


def set_verbose(verbose: bool) -> None:
    global _verbose
    _verbose = verbose


def log(event: str, **fields: object) -> None:
    if _verbose:
        import structlog

        structlog.wrap_logger(structlog.PrintLogger(sys.stderr)).info(event, **fields)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    """A result lists its warnings; this hears those that are known up front before the run starts."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce(warnings: list[str]) -> list[str]:
    for warning in warnings:
        for listener in _listeners:
            listener(warning)
    return warnings
