"""Who senses a transmission, who locks on to it, and who decodes it."""

from collections.abc import Callable, Mapping
from functools import partial
from math import log

from emulator.kernel.lazy import Lazy
from emulator.kernel.streams import stream
from emulator.phy.radio import Transmission, mask_of, nodes_in
from emulator.phy.reception import CarrierSense, Reception
from emulator.phy.sinr.error_rate import STEPS, Mode, mode_of
from emulator.phy.sinr.propagation import Propagation, ratio
from protocols.radio import DETECTION_NS, HEADER_BYTES, MAX_BODY_BYTES, PREAMBLE_NS
from scenarios.graph.timeline import Change, Timeline
from scenarios.graph.topology import Pair, Topology

#: A preamble must be this far above the noise and interference.
PREAMBLE_SINR = ratio(4.0)
#: A slot that holds more is many frames, of which one is judged for all.
FRAME_BITS = 8 * (HEADER_BYTES + MAX_BODY_BYTES)

#: Another transmission on the channel: its start, its end, and its power by node.
Interferer = tuple[int, int, Mapping[int, float]]


class SinrReception(Reception):
    """A radio that is free locks on to a preamble, and stays with that frame until it ends.

    The receiver of a data slot is tuned in for it, and so is never locked on to something else.
    """

    sure = False

    def __init__(self, topology: Topology, propagation: Propagation, seed: int) -> None:
        self._propagation, self._power = propagation, propagation.power
        self._detectable = max(propagation.detectable, PREAMBLE_SINR)
        #: By sender: the nodes that could lock on to it, and itself.
        self._audible = Lazy(self._audible_from)
        #: By two senders: the nodes that sense only the two together.
        self._jointly_audible = Lazy[int, Lazy[int, tuple[int, ...]]](
            lambda sender: Lazy(partial(self._audible_from_both, sender))
        )
        #: By sender: where its power alone is too little to be sensed, but half enough or more.
        self._faint = Lazy(self._faint_from)
        self._modes = Lazy(mode_of)
        self._chance = Lazy[Pair, Callable[[], float]](
            lambda ends: stream(seed, "reception", *(topology.ids[end] for end in ends)).random
        )

    def follow(self, timeline: Timeline, change: Change) -> set[int]:
        level, senders = self._detectable, set(change.moved)
        for node in change.moved:
            powers = self._propagation.move(node, timeline.positions[node])
            for sender, (before, after) in powers.items():
                if not (before and after) or (before >= level) != (after >= level):
                    senders.add(sender)
            for sender in (node, *powers):
                self._faint.pop(sender, None)
                self._jointly_audible.pop(sender, None)
            for together in self._jointly_audible.values():
                together.pop(node, None)
        for sender in senders:
            self._audible.pop(sender, None)
        return senders

    def warnings(self) -> list[str]:
        return self._propagation.warnings()

    def felt(self, sender: int, data: bool) -> int:
        return mask_of(self._power[sender])

    def detected(self, sender: int) -> int:
        return self._audible[sender]

    def sensed(self, sender: int, data: bool) -> int:
        return self._audible[sender]

    def sense_jointly(self, transmission: Transmission, sense: CarrierSense) -> None:
        """The air is busy where one signal, or two together, reach `medium.detect_dbm`."""
        sender, channel = transmission.footprint.radio.node, transmission.footprint.channel
        jointly = self._jointly_audible[sender]
        for other in transmission.overlaps:
            nodes = jointly[other.footprint.radio.node]
            if nodes and other.footprint.channel == channel:
                sense(nodes, min(transmission.end_ns, other.end_ns))

    def end(self, transmission: Transmission) -> tuple[int, int]:
        footprint, mode, powers = transmission.footprint, self._modes[transmission.mbps], self._power
        sender, channel = footprint.radio.node, footprint.channel
        locked, audible = self._locked(transmission), self._audible[sender]
        locked = (footprint.receivers if footprint.peer else locked) & audible
        others: list[Interferer] = [
            (other.start_ns, other.end_ns, powers[other.footprint.radio.node])
            for other in transmission.overlaps
            if other.footprint.channel == channel
        ]
        transmission.weak = footprint.receivers & ~audible
        errors, flawless, signal = 0, mode.flawless_sinr, powers[sender]
        for node in nodes_in(locked):
            worst = 1.0
            for _, _, power in others:
                if node in power:
                    worst += power[node]
            if signal[node] < flawless * worst and self._errs(transmission, mode, node, others, worst):
                errors |= 1 << node
        return footprint.receivers & (errors | ~locked), errors

    def _locked(self, transmission: Transmission) -> int:
        """The nodes that locked on to it. Of frames that begin together, at most one stands out enough."""
        if transmission.locked is not None:
            return transmission.locked
        footprint, start_ns = transmission.footprint, transmission.start_ns
        sender, channel = footprint.radio.node, footprint.channel
        locked, rivals = self._audible[sender] ^ 1 << sender, []
        for other in transmission.overlaps:
            if other.start_ns < start_ns + DETECTION_NS:
                theirs = other.footprint
                if theirs.peer:
                    radios = theirs.radio, theirs.peer
                    transmission.engaged |= mask_of(each.node for each in radios if each.channel == channel)
                if theirs.channel == channel:
                    rivals.append(self._power[theirs.radio.node])
                    if other.start_ns < start_ns and locked & self._audible[theirs.radio.node]:
                        transmission.engaged |= self._locked(other)
        locked &= ~transmission.engaged
        if rivals:
            signal = self._power[sender]
            for node in nodes_in(locked):
                level = 1.0
                for power in rivals:
                    if node in power:
                        level += power[node]
                if signal[node] < PREAMBLE_SINR * level:
                    locked ^= 1 << node
        transmission.locked = locked
        return locked

    def _errs(
        self, transmission: Transmission, mode: Mode, node: int, others: list[Interferer], worst: float
    ) -> bool:
        """Piece by piece as the interference changes. It is `weak` if the noise alone would have done it.

        `worst` is the noise and all the others together.
        """
        sender, end_ns = transmission.footprint.radio.node, transmission.end_ns
        at_ns = transmission.start_ns + (0 if transmission.footprint.peer else PREAMBLE_NS)
        if at_ns >= end_ns:
            return False
        signal, flawless = self._power[sender][node], mode.flawless_sinr
        # It survives for as long as the hazard, summed over its bits, stays below an exponential draw.
        bits_per_ns = min(mode.mbps / 1000, FRAME_BITS / (end_ns - at_ns))
        endurance = -log(1 - self._chance[sender, node]()) / bits_per_ns
        hazards = mode.hazards
        if hazards[int(STEPS * log(signal / worst))] * (end_ns - at_ns) <= endurance:
            return False
        if signal < flawless and hazards[int(STEPS * log(signal))] * (end_ns - at_ns) > endurance:
            transmission.weak |= 1 << node
            return True
        level, changes = 1.0, [(end_ns, 0.0)]
        for starts_ns, ends_ns, power in others:
            if node in power:
                changes += (starts_ns, power[node]), (ends_ns, -power[node])
        for until_ns, step in sorted(changes):
            if at_ns < until_ns <= end_ns:
                if signal < flawless * level:
                    endurance -= hazards[int(STEPS * log(signal / level))] * (until_ns - at_ns)
                    if endurance < 0:
                        return True
                at_ns = until_ns
            level += step
        return False

    def _audible_from(self, sender: int) -> int:
        powers = self._power[sender].items()
        return mask_of(node for node, power in powers if power >= self._detectable) | 1 << sender

    def _audible_from_both(self, sender: int, other: int) -> tuple[int, ...]:
        level, nodes = self._detectable, []
        for one, two in (sender, other), (other, sender):
            powers = self._power[two]
            nodes += [n for n, power in self._faint[one] if level - power <= powers.get(n, 0.0) < level]
        return tuple(sorted(set(nodes)))

    def _faint_from(self, sender: int) -> list[tuple[int, float]]:
        level = self._detectable
        return [(node, power) for node, power in self._power[sender].items() if level / 2 <= power < level]
