"""The messages that are rare enough to travel as MessagePack arrays."""

import msgspec


class Packed(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True):
    #: The digest of the sender's bulletin.
    view: int

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    def __len__(self) -> int:
        return len(self.encode())


class Record(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True):
    """All that one node has to report. A higher version replaces a lower."""

    origin: int
    version: int
    #: The neighbours that it takes for dead.
    silent: tuple[int, ...]
    #: Encoded by the protocol.
    body: bytes
    #: Set to call for quiet: the digest of the other nodes' records, for as long as which the call holds.
    quiet_while: int | None = None


class Hello(Packed, frozen=True, tag=0):
    """A sign of life."""


class Records(Packed, frozen=True, tag=1):
    records: tuple[Record, ...]


class Summary(Packed, frozen=True, tag=2):
    """(origin, version) of each record that the sender holds. Neighbours answer with what it lacks."""

    versions: tuple[tuple[int, int], ...]
