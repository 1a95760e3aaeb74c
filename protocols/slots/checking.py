"""What is wrong with a schedule, whoever made it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal

from msgspec import Struct, structs

from protocols.slots.schedule import Entry
from scenarios import InputError, Network
from scenarios.files.wording import listed, shown


class Clash(Struct, frozen=True):
    """`radio`: one radio is used twice. `interference`: one transmission spoils another on its channel.
    `unusable`: the network has no such link, channel or radio. Numbers are the schedule's own."""

    slot: int
    kind: Literal["radio", "interference", "unusable"]
    entries: tuple[Entry, ...]
    #: A sentence that starts with the slot.
    text: str


def clashes(entries: Iterable[Entry], network: Network | None = None) -> list[Clash]:
    """Every clash, by slot. Without a network only radios are checked.

    Channels and radios may count from 0 or from 1 (see `numbered_from`). Raises `InputError` if the
    schedule names a node that the network lacks.
    """
    ordered = sorted(entries)
    first = numbered_from(ordered, network)
    found: list[Clash] = []
    for _, group in groupby(ordered, key=lambda entry: entry.slot):
        together = list(group)
        found += _shared_radios(together)
        if network is not None:
            found += _interference(together, network)
            found += (_clash("unusable", [e], why) for e in together if (why := _unusable(e, network, first)))
    return found


def numbered_from(entries: Sequence[Entry], network: Network | None = None) -> int:
    """1 if no channel or radio is numbered 0, unless the network fits better when counted from 0."""
    if network is not None:
        _require_nodes(entries, network)
    if not entries or any(0 in (e.channel, e.tx_radio, e.rx_radio) for e in entries):
        return 0
    if network is None:
        return 1
    faults = [sum(bool(_unusable(entry, network, first)) for entry in entries) for first in (0, 1)]
    return int(faults[1] < faults[0])


def from_zero(entries: Sequence[Entry], network: Network) -> list[Entry]:
    """The entries counted from 0. Raises `InputError` at one that the network cannot send."""
    first = numbered_from(entries, network)
    for entry in entries:
        if why := _unusable(entry, network, first):
            raise InputError(f"{_clash('unusable', [entry], why).text}; correct the schedule")
    early = first if all(entry.slot > 0 for entry in entries) else 0
    return [
        structs.replace(
            e,
            slot=e.slot - early,
            channel=e.channel - first,
            tx_radio=e.tx_radio - first,
            rx_radio=e.rx_radio - first,
        )
        for e in entries
    ]


def _require_nodes(entries: Sequence[Entry], network: Network) -> None:
    for entry in entries:
        for node in (entry.sender, entry.receiver):
            if node not in network.topology.node_number:
                raise InputError(
                    f"slot {entry.slot} of the schedule names the node {shown(node)}, but the scenario has "
                    f"{listed(network.topology.ids)}; give the scenario that the schedule was made for"
                )


def _shared_radios(together: list[Entry]) -> Iterator[Clash]:
    users: dict[tuple[str, int], list[Entry]] = {}
    for entry in together:
        users.setdefault((entry.sender, entry.tx_radio), []).append(entry)
        users.setdefault((entry.receiver, entry.rx_radio), []).append(entry)
    for (node, radio), entries in users.items():
        if len(entries) > 1:
            yield _clash("radio", entries, f"both use radio {radio} of node {node}")


def _interference(together: list[Entry], network: Network) -> Iterator[Clash]:
    number, reach = network.topology.node_number, network.topology.reach
    receiving: dict[tuple[int, int], list[int]] = {}
    for place, entry in enumerate(together):
        receiving.setdefault((entry.channel, number[entry.receiver]), []).append(place)
    reported: set[frozenset[int]] = set()
    for place, entry in enumerate(together):
        if place and _arc(entry) == _arc(together[place - 1]):
            continue
        sender = number[entry.sender]
        for node in reach.indices[reach.indptr[sender] : reach.indptr[sender + 1]].tolist():
            for other in receiving.get((entry.channel, node), ()):
                if other != place and (both := frozenset((place, other))) not in reported:
                    reported.add(both)
                    victim = together[other]
                    why = f"interfere, as {victim.receiver} is within interference range of {entry.sender}"
                    yield _clash("interference", [entry, victim], why)


def _arc(entry: Entry) -> tuple[str, str, int]:
    return entry.sender, entry.receiver, entry.channel


def _unusable(entry: Entry, network: Network, first: int) -> str | None:
    topology = network.topology
    sender, receiver = topology.node_number[entry.sender], topology.node_number[entry.receiver]
    if (link := topology.link_number.get((sender, receiver))) is None:
        return "is no link of the network"
    if link in topology.wired:
        return "is a cable, which takes no slot"
    if not 0 <= entry.channel - first < topology.channels:
        return f"is past the last channel, {topology.channels - 1 + first}"
    if not network.net_mbps[link][entry.channel - first]:
        return "has no capacity"
    for node, radio in ((sender, entry.tx_radio), (receiver, entry.rx_radio)):
        if not 0 <= radio - first < topology.radios[node]:
            last = topology.radios[node] - 1 + first
            return f"uses radio {radio} of {topology.ids[node]}, whose last is {last}"
    return None


def _clash(kind: Literal["radio", "interference", "unusable"], entries: list[Entry], why: str) -> Clash:
    named = " and ".join(f"{e.sender} -> {e.receiver} on channel {e.channel}" for e in entries)
    why = why.replace("both", "all", 1) if len(entries) > 2 else why
    return Clash(entries[0].slot, kind, tuple(entries), f"slot {entries[0].slot}: {named} {why}")
