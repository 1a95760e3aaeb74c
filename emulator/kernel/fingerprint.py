"""A hash of what happened in a run."""

import hashlib
import struct
from collections.abc import Sequence


class Fingerprint:
    """Covers every transmission, delivery and loss with its time, and each round's rates."""

    def __init__(self) -> None:
        self._hash = hashlib.blake2b(digest_size=16)
        #: Whole numbers not yet hashed. The medium appends to it directly.
        self.pending: list[int] = []

    def flush(self) -> None:
        self._hash.update(struct.pack(f"<{len(self.pending)}q", *self.pending))
        self.pending.clear()

    def add(self, values: Sequence[float]) -> None:
        self.flush()
        self._hash.update(struct.pack(f"<{len(values)}d", *values))

    def hexdigest(self) -> str:
        self.flush()
        return self._hash.hexdigest()
