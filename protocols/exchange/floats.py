"""Floating-point values of any width, for a rule that chooses how many bits it spends."""

import math
from array import array
from collections.abc import Sequence

from protocols.exchange.blocks import Block, Codec
from protocols.transport.wire import Reader, bitmap
from scenarios import InputError


class Floats(Codec):
    """Each value that is not zero goes as a float of `bits` bits, after a bitmap of which ones those are.

    The format is IEEE 754's: a sign, `exponent_bits`, and the rest for the fraction. So `Floats(16)` is half
    precision and `Floats(16, exponent_bits=8)` is bfloat16. By default the exponent gets half of the bits,
    but at most 5 of up to 16 bits, 8 of up to 32, and 11 of more. A value is rounded to the nearest that the
    format has, and one beyond its range becomes the largest.
    """

    typecode = "d"

    def __init__(self, bits: int, exponent_bits: int | None = None) -> None:
        if type(bits) is not int or not 4 <= bits <= 64:
            raise InputError(f"Floats({bits!r}): a value takes a whole number of bits from 4 to 64")
        if exponent_bits is None:
            exponent_bits = min(bits // 2, 5 if bits <= 16 else 8 if bits <= 32 else 11)
        least, most = max(2, bits - 53), min(11, bits - 2)
        if type(exponent_bits) is not int or not least <= exponent_bits <= most:
            raise InputError(f"Floats({bits}, {exponent_bits!r}): exponent_bits must be {least} to {most}")
        self._bits, self._fraction = bits, bits - 1 - exponent_bits
        #: The exponent of the smallest normal number, as `math.frexp` counts.
        self._least = 3 - (1 << exponent_bits - 1)
        self._sign = 1 << bits - 1
        self._largest = self._sign - (1 << self._fraction) - 1

    def block(self, values: Sequence[float], now: int) -> Block:
        rounded = array("d", [(value and self._value(self._code(value))) or 0.0 for value in values])
        sent = len(rounded) - rounded.count(0)
        size = sent and (len(rounded) + 7) // 8 + (sent * self._bits + 7) // 8
        return Block(rounded.tobytes(), size, now, self)

    def encode(self, block: Block) -> bytes:
        values = block.values()
        codes = [self._code(value) for value in values if value]
        packed = sum(code << place * self._bits for place, code in enumerate(codes))
        body = packed.to_bytes((len(codes) * self._bits + 7) // 8, "little")
        return bitmap([*map(bool, values)]) + body if codes else b""

    def decode(self, reader: Reader, count: int) -> Sequence[float]:
        present, bits = reader.bitmap(count), self._bits
        packed = int.from_bytes(reader.take((sum(present) * bits + 7) // 8), "little")
        codes = (packed >> place * bits & (1 << bits) - 1 for place in range(count))
        return [self._value(next(codes)) if sent else 0.0 for sent in present]

    def _code(self, value: float) -> int:
        if math.isnan(value):
            return self._sign - 1
        code = self._largest
        if math.isfinite(value):
            exponent = max(math.frexp(value)[1], self._least)
            digits = round(math.ldexp(abs(value), self._fraction + 1 - exponent))
            # The leading 1 of a normal number, or a carry out of the fraction, adds to the exponent.
            code = min(code, (exponent - self._least << self._fraction) + digits)
        return code | self._sign * (value < 0)

    def _value(self, code: int) -> float:
        negative, code = divmod(code, self._sign)
        if code > self._largest:
            return math.nan
        steps = max(0, (code >> self._fraction) - 1)
        size = math.ldexp(code - (steps << self._fraction), steps + self._least - 1 - self._fraction)
        return -size if negative else size
