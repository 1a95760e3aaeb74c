"""Structured logs, on standard error. Quiet unless asked."""

import sys

_verbose = False


def set_verbose(verbose: bool) -> None:
    global _verbose
    _verbose = verbose


def log(event: str, **fields: object) -> None:
    if _verbose:
        import structlog

        structlog.wrap_logger(structlog.PrintLogger(sys.stderr)).info(event, **fields)
