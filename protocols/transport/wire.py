"""Numbers and flags as bytes."""

from collections.abc import Sequence


def bitmap(flags: Sequence[bool]) -> bytes:
    return sum(flag << bit for bit, flag in enumerate(flags)).to_bytes((len(flags) + 7) // 8, "little")


def varint(number: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def varint_size(number: int) -> int:
    return 1 if number < 128 else (number.bit_length() + 6) // 7


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def take(self, count: int) -> bytes:
        self.position += count
        return self._data[self.position - count : self.position]

    def varint(self) -> int:
        (byte,) = self.take(1)
        return byte if byte < 128 else byte & 127 | self.varint() << 7

    def bitmap(self, count: int) -> list[bool]:
        bits = int.from_bytes(self.take((count + 7) // 8), "little")
        return [bool(bits >> bit & 1) for bit in range(count)]
