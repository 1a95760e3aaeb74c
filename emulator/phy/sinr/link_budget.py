"""Which transmissions of a schedule would fail, worked out from the signal levels without a run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import fsum
from typing import Literal

from msgspec import Struct

from emulator.phy.sinr.error_rate import mode_of
from emulator.phy.sinr.propagation import Propagation, decibels
from protocols.slots import Entry
from protocols.slots.checking import from_zero
from scenarios import Network


class Failure(Struct, frozen=True):
    """A transmission that loses more than `TOLERATED_LOSS` of its frames when its whole slot is in use."""

    entry: Entry
    #: `weak` if the noise alone is enough.
    cause: Literal["weak", "interference"]
    sinr_db: float
    needed_db: float
    #: The share of 1,500-byte frames.
    loss: float
    #: The other senders on its channel that its receiver feels, the strongest first.
    interferers: tuple[str, ...]


def failures(entries: Sequence[Entry], network: Network, propagation: Propagation) -> Iterator[Failure]:
    """Raises `InputError` at an entry that the network cannot send."""
    topology, number = network.topology, network.topology.node_number
    senders: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for entry in entries:
        senders[entry.slot, entry.channel].append(number[entry.sender])
    for entry, counted in zip(entries, from_zero(entries, network), strict=True):
        sender, receiver = number[entry.sender], number[entry.receiver]
        mode = mode_of(network.link_mbps[topology.link_number[sender, receiver]][counted.channel])
        others = senders[entry.slot, entry.channel].copy()
        others.remove(sender)
        felt = sorted(((propagation.power[n].get(receiver, 0.0), n) for n in others), reverse=True)
        signal = propagation.between(sender, receiver)
        sinr = signal / (1 + fsum(power for power, _ in felt))
        unheard = signal < propagation.detectable
        if unheard or sinr < mode.needed_sinr:
            yield Failure(
                entry,
                "weak" if unheard or signal < mode.needed_sinr else "interference",
                round(decibels(sinr), 2),
                round(decibels(max(mode.needed_sinr, propagation.detectable * unheard)), 2),
                1.0 if unheard else round(1 - mode.success(sinr), 4),
                tuple(topology.ids[node] for power, node in felt if power),
            )
