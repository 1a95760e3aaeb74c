"""Numbers and flags as bytes."""

from collections.abc import Sequence

#: A varint holds at most 70 bits.
LONGEST_VARINT = 10


class DecodeError(ValueError):
    """Bytes that are cut short or garbled. The node drops them, and the run counts them."""


def bitmap(flags: Sequence[bool]) -> bytes:
    return sum(flag << bit for bit, flag in enumerate(flags)).to_bytes((len(flags) + 7) // 8, "little")


def varint(number: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def varint_size(number: int) -> int:
    return 1 if number < 128 else (number.bit_length() + 6) // 7


class Reader:
    """Reads fields one after another, and raises `DecodeError` where the bytes do not hold them."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    @property
    def left(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise DecodeError(f"{count} bytes are needed at byte {self.position}, and {self.left} are left")
        self.position += count
        return self._data[self.position - count : self.position]

    def varint(self) -> int:
        number = 0
        for place in range(LONGEST_VARINT):
            (byte,) = self.take(1)
            number |= (byte & 127) << 7 * place
            if byte < 128:
                return number
        raise DecodeError(f"the number before byte {self.position} does not end")

    def bitmap(self, count: int) -> list[bool]:
        bits = int.from_bytes(self.take((count + 7) // 8), "little")
        return [bool(bits >> bit & 1) for bit in range(count)]

    def end(self) -> None:
        if self.left:
            raise DecodeError(f"{self.left} bytes are left over")
