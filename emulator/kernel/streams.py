"""Named random streams, so that one kind of chance never shifts another."""

from random import Random


def stream(seed: int, purpose: str, *names: str) -> Random:
    """Python keeps `random()` of a text-seeded generator the same in every version; use only that."""
    return Random(ascii((seed, purpose, *names)))
