"""The TDMA frame: where its slots begin, which of them are for control, and what one carries."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from statistics import median_low

from protocols import radio
from scenarios import InputError, Network, Scenario
from scenarios.graph.framing import USUAL_OPEN_NS
from scenarios.graph.network import per_channel

FIRST_SLOTS = 100
MOST_SLOTS = 1600
USUAL_SLOT_NS = 1_000_000
#: Where control frames wait for slots, a round lasts about as many slots whatever their length.
USUAL_SHARED_SLOT_NS = 500_000
#: The shortest data frame, a bare TCP/IP header.
SHORTEST_DATA_BYTES = 40
#: `tdma.slots` × `tdma.frames` past which a run is refused.
MOST_EXECUTED_SLOTS = 10**8


@dataclass(frozen=True)
class Superframe:
    """Slots are numbered from time 0 on; number `n` is slot `n % slots` of its frame."""

    slots: int
    #: Exact, so that no error builds up from one boundary to the next.
    slot_ns: Fraction
    guard_ns: int = 0
    switch_ns: int = 0
    #: How many slots of a frame are for control. They are spread evenly, and slot 0 is the first.
    control_slots: int = 0
    #: The scheduler may double the number of slots up to this.
    most_slots: int = 0
    headroom: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, network: Network | None = None) -> "Superframe":
        """The frame that a scenario's settings ask for. Raises `InputError` if it cannot work.

        It follows from the settings alone, so every node can know it. The links' true rates serve only to
        refuse a `tdma.slot_ms` that is too short. `network` saves building `Network.of(scenario)` again.
        """
        tdma = scenario.tdma
        slots = tdma.slots or FIRST_SLOTS
        guard_ns = round(tdma.guard_us * 1000)
        switch_ns = round(tdma.switch_us * 1000) if scenario.network.channels > 1 else 0
        idle_ns, framed = guard_ns + switch_ns, tdma.framing != "none"
        if tdma.slot_ms is None:
            usual_ns = USUAL_SHARED_SLOT_NS if scenario.medium.access == "tdma" else USUAL_SLOT_NS
            airtime_ns, _ = _longest_frame(scenario, [] if framed else _usual_mbps(scenario))
            slot_ns = Fraction(max(USUAL_OPEN_NS + idle_ns if framed else usual_ns, airtime_ns + idle_ns))
        else:
            capacities = [] if framed else (network or Network.of(scenario)).arc_mbps.tolist()
            slot_ns, (airtime_ns, what) = _exact_ns(tdma.slot_ms), _longest_frame(scenario, capacities)
            if slot_ns < airtime_ns + idle_ns:
                extra = ", with the guard and switch times" if idle_ns else ""
                raise InputError(
                    f"tdma.slot_ms = {tdma.slot_ms} is too short for {what}{extra}; "
                    f"a slot of {_milliseconds(airtime_ns + idle_ns)} ms would do"
                )
        frame = cls(slots, slot_ns, guard_ns, switch_ns, 0, tdma.slots or MOST_SLOTS, tdma.headroom)
        _check_limits(scenario, frame)
        return frame if scenario.medium.access == "ideal" else frame.with_control_share(tdma.control_share)

    def with_slots(self, slots: int) -> "Superframe":
        """This frame with more slots. For a multiple of its own, control slots keep their times."""
        return replace(self, slots=slots, control_slots=self.control_slots * slots // self.slots)

    def with_control_share(self, share: float) -> "Superframe":
        """This frame with that share of control slots. At least one slot is for control, and one for data."""
        return replace(self, control_slots=min(max(1, round(share * self.slots)), self.slots - 1))

    def start_ns(self, number: int) -> int:
        """When a slot begins: the exact time, rounded down to a nanosecond."""
        return number * self.slot_ns.numerator // self.slot_ns.denominator

    def next_slot(self, time_ns: int) -> int:
        """The number of the first slot that begins at `time_ns` or later."""
        return -(-time_ns * self.slot_ns.denominator // self.slot_ns.numerator)

    def control_slot(self, index: int) -> int:
        """The number of the `index`th control slot since time 0."""
        return index * self.slots // self.control_slots

    def next_control(self, number: int) -> int:
        """The index of the first control slot whose number is `number` or more."""
        return -(-number * self.control_slots // self.slots)

    @cached_property
    def data_slots(self) -> tuple[int, ...]:
        control = {self.control_slot(index) for index in range(self.control_slots)}
        return tuple(slot for slot in range(self.slots) if slot not in control)

    @cached_property
    def usable_share(self) -> float:
        """The share of a slot that is left after the guard time and a change of channel."""
        return float(1 - (self.guard_ns + self.switch_ns) / self.slot_ns)

    def slot_mbps(self, link_mbps: float) -> float:
        """What one slot in every frame carries on a link whose net data rate is `link_mbps`."""
        return link_mbps * self.usable_share / self.slots


def _exact_ns(slot_ms: float) -> Fraction:
    """The length as written, except that nine digits of a simple ratio stand for that ratio."""
    written = Fraction(str(slot_ms))
    simple = written.limit_denominator(1000)
    return (simple if abs(simple - written) <= written * 2 / 10**9 else written) * 10**6


def _usual_mbps(scenario: Scenario) -> list[float]:
    return [mbps for mbps in per_channel(scenario.network.link_mbps, 1) if mbps]


def _longest_frame(scenario: Scenario, capacities: list[float]) -> tuple[int, str]:
    """The airtime of the longest frame that a slot has to hold, and what that frame is."""
    frames = [(1, "any frame")]
    if capacities:
        size = scenario.tdma.packet_bytes or SHORTEST_DATA_BYTES
        mbps = min(capacities) if scenario.tdma.packet_bytes else median_low(capacities)
        airtime_ns = math.ceil(8000 * size / Fraction(str(mbps)))
        frames.append((airtime_ns, f"a data frame of {size} bytes at {mbps:g} Mb/s"))
    medium = scenario.medium
    size, rate = radio.HEADER_BYTES + radio.LEAST_BODY_BYTES, medium.control_mbps
    airtime_ns, what = radio.airtime_ns(size, rate), f"a control frame of {size} bytes at {rate} Mb/s"
    if medium.access == "tdma":
        frames.append((airtime_ns, what))
    elif medium.access == "csma":
        wait_ns = radio.difs_ns(medium.backoff_slot_ns) + medium.backoff_slot_ns
        frames.append((wait_ns + airtime_ns, f"{what} after DIFS and one backoff slot"))
    return max(frames)


def _check_limits(scenario: Scenario, frame: Superframe) -> None:
    tdma, access = scenario.tdma, scenario.medium.access
    if access != "ideal" and frame.slots < 2:
        raise InputError(
            "tdma.slots = 1 cannot hold both a control slot and a data slot; "
            f'medium.access = "{access}" needs 2 or more'
        )
    if frame.slots * (tdma.frames or 1) > MOST_EXECUTED_SLOTS:
        raise InputError(
            f"tdma.frames = {tdma.frames} of {frame.slots} slots is more than {MOST_EXECUTED_SLOTS:,} slots "
            f"to execute; use at most {MOST_EXECUTED_SLOTS // frame.slots} frames"
        )
    apart_ns = math.ceil(2 * tdma.drift_ppm * tdma.sync_ms)
    if apart_ns > frame.slot_ns:
        raise InputError(
            f"tdma.drift_ppm = {tdma.drift_ppm:g} with tdma.sync_ms = {tdma.sync_ms:g} lets two clocks "
            f"differ by more than a slot; lower either, or set tdma.slot_ms = {_milliseconds(apart_ns)}"
        )


def _milliseconds(time_ns: int) -> str:
    return f"{time_ns // 10**6}.{time_ns % 10**6:06}".rstrip("0").rstrip(".")
