"""Latency and delivery against time, each in a fixed amount of memory."""

import numpy as np

from emulator.traffic.figures import Series

#: Latencies are counted in bins that are each this much wider than the one before.
BIN_RATIO = 1.001
#: A run of more packets than this is counted as this many, evenly spaced and weighted.
SAMPLES = 16
PENDING_RUNS = 4096
MOST_POINTS = 512


class Latencies:
    def __init__(self) -> None:
        self._pending: list[tuple[float, float, int]] = []
        self._bins: dict[int, float] = {}

    def add(self, longest_ns: float, gap_ns: float, count: int) -> None:
        """Packets that arrive together, each emitted `gap_ns` after the one before."""
        self._pending.append((longest_ns, gap_ns, count))
        if len(self._pending) >= PENDING_RUNS:
            self._flush()

    def percentile_ms(self, percent: float) -> float | None:
        """The least latency that so many of the packets do not exceed, to 0.1%."""
        self._flush()
        if not self._bins:
            return None
        bins = sorted(self._bins)
        below = np.cumsum([self._bins[number] for number in bins])
        number = bins[int(np.searchsorted(below, below[-1] * percent / 100))]
        return float(f"{BIN_RATIO**number / 1e6:.5g}")

    def _flush(self) -> None:
        if not self._pending:
            return
        longest, gap, count = np.array(self._pending).T
        self._pending.clear()
        samples = np.minimum(count, SAMPLES).astype(np.intp)
        run = np.repeat(np.arange(len(samples)), samples)
        place = np.arange(len(run)) - (np.cumsum(samples) - samples)[run]
        weight = (count / samples)[run]
        latency = longest[run] - gap[run] * ((place + 0.5) * weight - 0.5)
        numbers = np.rint(np.log(np.maximum(latency, 1)) / np.log(BIN_RATIO)).astype(int)
        bins, where = np.unique(numbers, return_inverse=True)
        for number, packets in zip(bins.tolist(), np.bincount(where, weight).tolist(), strict=True):
            self._bins[number] = self._bins.get(number, 0.0) + packets


class Deliveries:
    """The bits that reach each destination in each step of time from 0. Steps double as the run grows."""

    def __init__(self, services: list[str], step_ns: int) -> None:
        self._services = services
        self._step_ns = step_ns
        self._bits = [[0] * MOST_POINTS for _ in services]

    def add(self, service: int, now: int, bits: int) -> None:
        if now > self._step_ns * MOST_POINTS:
            self._cover(now)
        self._bits[service][(now - 1) // self._step_ns] += bits

    def series(self, now: int) -> Series:
        """The steps that have ended."""
        self._cover(now)
        steps, step_ns = now // self._step_ns, self._step_ns
        mbps = ([bits * 1000 / step_ns for bits in row[:steps]] for row in self._bits)
        return Series(step_ms=step_ns / 1e6, delivered_mbps=dict(zip(self._services, mbps, strict=True)))

    def _cover(self, now: int) -> None:
        while now > self._step_ns * MOST_POINTS:
            self._step_ns *= 2
            for row in self._bits:
                row[:] = [a + b for a, b in zip(row[::2], row[1::2], strict=True)] + [0] * (MOST_POINTS // 2)
