"""How much of a moving optimum was delivered.

The run is cut into windows. In each, `d` is what reached a service's destination and `o` the mean of its
optimal rate. The service's share is Σ min(d, o) / Σ o, so a surplus counts for nothing. It is below its floor
in a window where d < 0.95·min(floor, o).
"""

from collections import Counter
from collections.abc import Mapping
from math import fsum

import simpy

from emulator.kernel.clock import NEVER, Clock
from emulator.observer.optimum import MovingOptimum
from emulator.phy.account import Account
from emulator.result import ServiceTracking, Tracking
from protocols.agent import MS, nanoseconds
from scenarios.dynamics.world import World
from scenarios.settings import RunSettings

#: A service has its floor in a window if it gets this share of it.
FLOOR_MET = 0.95


class Tracker:
    """`delivered_bits` has each service's running total. Only sums are kept, not the windows."""

    def __init__(
        self,
        optimum: MovingOptimum,
        world: World,
        clock: Clock,
        account: Account,
        delivered_bits: Mapping[str, int],
        run: RunSettings,
    ) -> None:
        self._optimum, self._world, self._clock, self._account = optimum, world, clock, account
        self._bits, self._window_ns = delivered_bits, nanoseconds(run.window_ms)
        self._from_ns, self._last_ns = nanoseconds(run.warmup_ms), world.duration_ns or NEVER
        #: The present window: its times, the totals at its start, and the floors at its middle.
        self._began_ns, self._ends_ns = 0, NEVER
        self._bits_before: dict[str, int] = {}
        self._bytes_before = 0
        self._floors: dict[str, float] = {}
        #: Over the windows that count: their length and control bytes, and Σ d, Σ o and Σ min(d, o) in bits.
        self._counted_ns = self._control_bytes = 0
        self._got, self._best, self._useful = (dict.fromkeys(world.services, 0.0) for _ in range(3))
        self._below_ns: Counter[str] = Counter()

    def start(self, through_warmup: bool) -> None:
        """`through_warmup` keeps the optimum up to date even in the windows that do not count."""
        self._clock.after(self._from_ns % self._window_ns if through_warmup else self._from_ns, self._open)

    def stop(self) -> None:
        """A window that is cut short by the end of a run does not count."""
        self.close_if_due()
        self._ends_ns = self._last_ns = -1

    def below_floor_ms(self) -> dict[str, float]:
        """Each service's total so far. Empty until a window has counted."""
        return {name: self._below_ns[name] / MS for name in self._world.services} if self._counted_ns else {}

    def result(self) -> Tracking | None:
        """None if no window has counted, or if no service was ever on and routed in one."""
        shares = {name: self._useful[name] / best for name, best in self._best.items() if best}
        if not shares:
            return None
        services = {
            name: ServiceTracking(
                share=shares.get(name),
                below_floor_ms=below_ms,
                delivered_mbps=1000 * self._got[name] / self._counted_ns,
                optimum_mbps=1000 * self._best[name] / self._counted_ns,
            )
            for name, below_ms in self.below_floor_ms().items()
        }
        return Tracking(
            share=fsum(shares.values()) / len(shares),
            services=services,
            from_ms=self._from_ns / MS,
            to_ms=(self._from_ns + self._counted_ns) / MS,
            control_bytes_per_s=self._control_bytes * 1000 * MS / self._counted_ns,
        )

    def close_if_due(self, _: simpy.Event | None = None) -> None:
        if self._clock.ns == self._ends_ns:
            optimum_mbps = self._optimum.close_window()
            if self._began_ns >= self._from_ns:
                self._count(optimum_mbps)
            self._open()

    def _open(self, _: simpy.Event | None = None) -> None:
        now, self._ends_ns = self._clock.ns, NEVER
        if now < self._last_ns:
            self._began_ns, self._ends_ns = now, min(now + self._window_ns, self._last_ns)
            self._bits_before, self._bytes_before = dict(self._bits), self._account.total().bytes
            self._optimum.open_window()
            self._clock.after((self._ends_ns - now) // 2, self._on_middle)
            self._clock.after(self._ends_ns - now, self.close_if_due)

    def _on_middle(self, _: simpy.Event) -> None:
        if self._clock.ns < self._ends_ns:
            self._optimum.pass_middle()
            self._floors = {name: service.floor_mbps for name, service in self._world.services.items()}

    def _count(self, optimum_mbps: Mapping[str, float]) -> None:
        length_ns = self._ends_ns - self._began_ns
        self._counted_ns += length_ns
        self._control_bytes += self._account.total().bytes - self._bytes_before
        for name, mbps in optimum_mbps.items():
            got, best = self._bits[name] - self._bits_before[name], mbps * length_ns / 1000
            self._got[name] += got
            self._best[name] += best
            self._useful[name] += min(got, best)
            if got < FLOOR_MET * min(self._floors[name] * length_ns / 1000, best):
                self._below_ns[name] += length_ns
