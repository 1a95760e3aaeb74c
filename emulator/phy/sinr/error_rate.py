"""The NIST model of bit errors at the OFDM rates.

G. Pei and T. R. Henderson, "Validation of OFDM error rate model in ns-3", 2010: the modulation's bit error
rate in white noise, and then the Chernoff bound of the convolutional code. Ratios are linear, not in dB.
"""

from functools import cached_property
from math import erfc, exp, inf, log1p, sqrt
from typing import NamedTuple

from emulator.kernel.lazy import Lazy

#: A signal is good enough for a rate when it loses no more than this share of frames of this length.
TOLERATED_LOSS, TYPICAL_BITS = 1e-3, 8 * 1500
#: Bit errors that are rarer than this are neglected.
NEGLIGIBLE = 1e-12
#: Bit error rates are tabulated by the logarithm of the SINR times this, which is every 0.01 dB.
STEPS = 434


class Code(NamedTuple):
    """802.11's convolutional code, punctured to `bits` data bits in `bits + 1`."""

    bits: int
    free_distance: int
    #: The bit errors on all paths at the free distance, at one more, and so on (Frenger et al., 1998).
    spectrum: tuple[int, ...]


HALF = Code(
    1, 10, (36, 0, 211, 0, 1404, 0, 11633, 0, 77433, 0, 502690, 0, 3322763, 0, 21292910, 0, 134365911)
)
TWO_THIRDS = Code(2, 6, (3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123))
THREE_QUARTERS = Code(3, 5, (42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675))

#: (a, b) of the uncoded bit error rate, a·erfc(√(SINR / b)).
BPSK, QPSK, QAM16, QAM64 = (1 / 2, 1), (1 / 2, 2), (3 / 8, 10), (7 / 24, 42)


class Mode:
    def __init__(self, mbps: int, modulation: tuple[float, float], code: Code) -> None:
        self.mbps, self._modulation, self._code = mbps, modulation, code
        self.hazards = Lazy[int, float](lambda step: self.hazard(exp((step + 0.5) / STEPS)))

    def hazard(self, sinr: float) -> float:
        """`n` bits all survive with the chance exp(−n·hazard)."""
        (scale, spread), (bits, free_distance, spectrum) = self._modulation, self._code
        raw = scale * erfc(sqrt(sinr / spread))
        bhattacharyya, paths = sqrt(4 * raw * (1 - raw)), 0.0
        for errors in reversed(spectrum):
            paths = paths * bhattacharyya + errors
        coded = paths * bhattacharyya**free_distance / (2 * bits)
        return -log1p(-coded) if coded < 1 else inf

    def success(self, sinr: float, bits: int = TYPICAL_BITS) -> float:
        return exp(-bits * self.hazard(sinr))

    @cached_property
    def needed_sinr(self) -> float:
        return self._sinr_at(TOLERATED_LOSS / TYPICAL_BITS)

    @cached_property
    def flawless_sinr(self) -> float:
        return self._sinr_at(NEGLIGIBLE)

    def _sinr_at(self, hazard: float) -> float:
        low, high = 1.0, 1e4
        for _ in range(40):
            middle = sqrt(low * high)
            low, high = (middle, high) if self.hazard(middle) > hazard else (low, middle)
        return high


MODES = (
    Mode(6, BPSK, HALF),
    Mode(9, BPSK, THREE_QUARTERS),
    Mode(12, QPSK, HALF),
    Mode(18, QPSK, THREE_QUARTERS),
    Mode(24, QAM16, HALF),
    Mode(36, QAM16, THREE_QUARTERS),
    Mode(48, QAM64, TWO_THIRDS),
    Mode(54, QAM64, THREE_QUARTERS),
)


def mode_of(mbps: float) -> Mode:
    """The slowest that carries this rate, or else the fastest."""
    return next((mode for mode in MODES if mode.mbps >= mbps), MODES[-1])
